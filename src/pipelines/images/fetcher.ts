import { readFile, stat } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { coreCount } from '../../util/cores.js';
import { fetchMedia, MediaError } from '../media/fetch.js';
import { Budget } from './budget.js';
import type { Source } from './source.js';

/** What an image is taken to need before its size is known. */
const RESERVED = 4 * 2 ** 20;

export type Download = Pick<Response, 'body' | 'headers' | 'cached'>;

/** Gets images' bytes, with a bound on those in flight. */
export class ImageFetcher {
  readonly #cores = coreCount();
  readonly #bytes = new Budget(Math.max(32, 4 * this.#cores) * RESERVED);
  readonly #hosts = new Map<string, { limit: LimitFunction; users: number }>();

  constructor(
    private readonly runtime: Runtime,
    private readonly maxBytes: number,
  ) {}

  /** Runs `work` when there is room for one more image. One slow host gets only a part of the room. */
  async inTurn<Result>(url: string, work: (holds: (bytes: number) => void) => Promise<Result>): Promise<Result> {
    const name = /^\w+:\/\/([^/?#]*)/.exec(url)?.[1] ?? '';
    const share = this.runtime.settings.concurrencyPerHost + 3 * this.#cores;
    const host = this.#hosts.get(name) ?? { limit: pLimit(share), users: 0 };
    this.#hosts.set(name, host);
    host.users++;
    try {
      return await host.limit(() => this.#bytes.spend(RESERVED, work));
    } finally {
      if (--host.users === 0) this.#hosts.delete(name);
    }
  }

  /** Rejects with a `MediaError` for whatever is the fault of this one URL. */
  async fetch({ url, page, response, isLocal }: Source): Promise<Download> {
    if (isLocal) return this.#read(fileURLToPath(url));
    if (response?.url === url && response.headers['content-type']?.startsWith('image/')) return response;
    const request = {
      maxSize: this.maxBytes,
      headers: { accept: 'image/jpeg,image/png,image/*;q=0.9,*/*;q=0.5' },
      referer: /^https?:/.test(page) ? page : undefined,
    };
    return fetchMedia(url, { response, crawl: this.runtime }, request);
  }

  async #read(path: string): Promise<Download> {
    const unreadable = (cause: Error): never => {
      throw new MediaError('unreadable', cause.message, { cause });
    };
    const info = await stat(path).catch(unreadable);
    if (!info.isFile()) throw new MediaError('unreadable', 'it is not a plain file');
    if (info.size > this.maxBytes) throw new MediaError('size', `it holds over ${this.maxBytes} bytes`);
    return { body: await readFile(path).catch(unreadable), headers: {}, cached: false };
  }
}

/** Whether a local file has been written since `time`. */
export async function hasChanged({ url, isLocal }: Source, time: string): Promise<boolean> {
  const info = isLocal ? await stat(fileURLToPath(url)).catch(() => undefined) : undefined;
  return info !== undefined && info.ctimeMs > Date.parse(time);
}
