import { appendFile, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { encodedLength } from '../core/codec.js';
import { FatalError, NotSent, toError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import { checkItem } from '../core/item-schema.js';
import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { ItemContext, Runtime } from '../core/runtime.js';
import { show } from '../core/validate.js';
import { fileName } from '../util/file-name.js';
import type { Watchdog } from './watchdog.js';

const REJECTS_FORMAT = 1;

/** Takes an item through the spider's schema and its pipelines. */
export class ItemFlow {
  readonly #rejectsFile: string;
  #writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly runtime: Runtime,
    private readonly watchdog: Watchdog,
  ) {
    this.#rejectsFile = join(runtime.settings.workDir, 'rejected', `${fileName(runtime.name)}.jsonl`);
  }

  /** Resolves to `undefined` for an item that is dropped. When it rejects, the item is in the file of rejects. */
  async process(raw: Item, request: Request, response?: Response, digest?: string): Promise<Item | undefined> {
    const { runtime } = this;
    const { schema, pipelines = [] } = runtime.spider;
    const context: ItemContext = { response: response as Response, crawl: runtime, origin: { request, digest } };
    let item = raw;
    try {
      if (schema) {
        const checked = await this.watchdog.watch(checkItem(schema, item), 'The schema');
        if (typeof checked === 'string') {
          runtime.log.warn(`An item from ${request.url} does not fit the schema: ${checked}`);
          await this.#reject(item, request, checked);
          return this.#drop(item, 'invalid');
        }
        item = checked;
      }
      for (const pipeline of pipelines) {
        const what = `The pipeline '${pipeline.name}'`;
        const next = await this.watchdog.watch(pipeline.process(item, context), what);
        if (typeof next !== 'object' || next === null) {
          throw new TypeError(`${what} returned ${show(next)}. Return the item, or throw DropItem to drop it.`);
        }
        item = next;
      }
      const unawaited = Object.keys(item).find((key) => item[key] instanceof Promise);
      if (unawaited)
        throw new TypeError(`The field '${unawaited}' of an item is a promise. Write await before its value.`);
      const length = encodedLength(item);
      if (length > runtime.settings.maxItemSize) {
        throw new RangeError(`An item has ${length} characters as JSON. Raise the setting maxItemSize, or yield less.`);
      }
      return item;
    } catch (thrown) {
      const error = toError(thrown);
      // By name, since a spider's helper module may have loaded another copy of the package.
      if (error.name === 'DropItem') return this.#drop(item, error.message);
      if (!runtime.signal.aborted && !(error instanceof FatalError || error instanceof NotSent))
        await this.#reject(item, request, error.message);
      throw error;
    }
  }

  #drop(item: Item, reason: string): undefined {
    this.runtime.stats.tally('items.dropped', reason);
    this.runtime.emit('itemDropped', { item, reason });
  }

  async #reject(item: Item, { url }: Request, reason: string): Promise<void> {
    const file = this.#rejectsFile;
    const row = { version: REJECTS_FORMAT, time: new Date().toISOString(), url, reason };
    let line: string;
    try {
      line = JSON.stringify({ ...row, item });
    } catch {
      line = JSON.stringify({ ...row, item: show(item) });
    }
    this.runtime.note('rejected', `Rejected items, with the reasons: ${file}`);
    this.#writing = this.#writing.then(async () => {
      try {
        await mkdir(dirname(file), { recursive: true });
        await appendFile(file, `${line}\n`);
      } catch (error) {
        throw new FatalError(`Cannot write ${file}: ${toError(error).message}. Make room, or set another workDir.`);
      }
    });
    await this.#writing;
  }
}
