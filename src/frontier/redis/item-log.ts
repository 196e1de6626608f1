import { randomUUID } from 'node:crypto';
import { decode } from '../../core/codec.js';
import { FatalError, toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import { READ_BYTES } from '../../core/frontier.js';
import type { ChunkFiles } from './chunk-files.js';
import type { Connection } from './connection.js';
import { READ_ITEMS, TRIM_ITEMS } from './scripts.js';

/** Items in each drained file. It is part of the job's format. */
const CHUNK = 1000;

/** Another worker has moved the chunk that this one was reading. */
class AlreadyDrained extends Error {}

/** The job's items: the latest in Redis and, where a store drains them, the earlier ones in its files. */
export class ItemLog {
  #drained = 0;
  #draining?: Promise<void>;

  constructor(
    private readonly connection: Connection,
    private readonly id: string,
    private readonly files?: ChunkFiles,
  ) {}

  async read(from: number, limit: number, reader?: string): Promise<Item[]> {
    const { drained, lines } = await this.#readLive(from, limit, reader);
    return (from >= drained ? lines : await this.#readDrained(from, limit)).map((line) => decode(line));
  }

  async addReader(): Promise<string> {
    const reader = randomUUID();
    const { count } = await this.#readLive(0, 0);
    await this.connection.call((redis) => redis.hset(this.connection.key('readers'), reader, count));
    return reader;
  }

  async positionOf(reader: string): Promise<number> {
    return Number(await this.connection.call((redis) => redis.hget(this.connection.key('readers'), reader)));
  }

  /**
   * Moves whole chunks to the store, if `itemCount` says that one may be ready. Commits wait for it, so a slow store
   * slows the crawl and never fills Redis.
   */
  drain(itemCount = Infinity): Promise<void> {
    if (!this.files || itemCount < this.#drained + CHUNK) return Promise.resolve();
    this.#draining ??= this.#move(this.files).finally(() => {
      this.#draining = undefined;
    });
    return this.#draining;
  }

  /** A chunk leaves Redis only once it is in the store, and any worker would write the same bytes. */
  async #move(files: ChunkFiles): Promise<void> {
    for (;;) {
      const { drained: from, count } = await this.#readLive(0, 0);
      this.#drained = from;
      if (count < from + CHUNK) return;
      try {
        await files.write(this.#path(from), this.#textOfChunk(from));
      } catch (cause) {
        if (cause instanceof AlreadyDrained) continue;
        if (cause instanceof FatalError) throw cause;
        throw new FatalError(`Cannot drain the job's items: ${toError(cause).message}`, { cause });
      }
      await this.connection.script(TRIM_ITEMS, { from, count: CHUNK });
    }
  }

  async *#textOfChunk(from: number): AsyncIterable<string> {
    for (let at = from; at < from + CHUNK; ) {
      const { lines } = await this.#readLive(at, from + CHUNK - at);
      if (lines.length === 0) throw new AlreadyDrained();
      yield `${lines.join('\n')}\n`;
      at += lines.length;
    }
  }

  async #readLive(
    from: number,
    limit: number,
    reader?: string,
  ): Promise<{ drained: number; count: number; lines: string[] }> {
    const args = { from, limit, reader, bytes: READ_BYTES };
    const answer = await this.connection.script<[number, number, string[]] | []>(READ_ITEMS, args);
    if (answer.length === 0) throw this.connection.dataLost();
    const [drained, count, lines] = answer;
    return { drained, count, lines };
  }

  async #readDrained(from: number, limit: number): Promise<string[]> {
    const first = from - (from % CHUNK);
    const lines = await this.files?.read(this.#path(first), from - first, limit);
    if (lines?.length) return lines;
    throw new FatalError(
      `The job's items from number ${first} on were drained to a store, as ${this.#path(first)}. ` +
        'Give this worker the same --drain as the others.',
    );
  }

  #path(from: number): string {
    return `${this.id}/${String(from).padStart(12, '0')}.jsonl.gz`;
  }
}
