import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { type FileHandle, open, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import pLimit from 'p-limit';
import { READ_BYTES } from '../../core/frontier.js';
import type { Store } from '../../core/output.js';
import { LruMap } from '../../util/lru-map.js';
import { makePrivateFolder } from '../private-files.js';

/** Feeds that are at different places in a job each need their own chunk. */
const MAX_UNPACKED = 8;
const ABANDONED_AFTER = 24 * 3600_000;

interface Unpacked {
  file: FileHandle;
  /** Where each line starts, and where the last one ends. */
  offsets: number[];
}

/** A store's gzip files of lines. They pass through `folder`, on this machine, since one may not fit in memory. */
export class ChunkFiles {
  readonly #unpacked = new LruMap<Unpacked>(MAX_UNPACKED, ({ file }) => void file.close().catch(() => {}));
  readonly #inTurn = pLimit(1);

  constructor(
    private readonly store: Store,
    private readonly folder: string,
  ) {}

  async write(path: string, text: AsyncIterable<string>): Promise<void> {
    const file = await this.#newName();
    try {
      await pipeline(text, createGzip(), createWriteStream(file));
      await this.store.put(path, { file });
    } finally {
      await rm(file, { force: true });
    }
  }

  /** Up to `limit` lines from number `from`, and about `READ_BYTES` at most. Undefined if there is no such file. */
  read(path: string, from: number, limit: number): Promise<string[] | undefined> {
    return this.#inTurn(async () => {
      const chunk = this.#unpacked.get(path) ?? (await this.#unpack(path));
      if (!chunk) return undefined;
      const [start = 0, ...ends] = chunk.offsets.slice(from, from + limit + 1);
      const bytes = Buffer.alloc((ends.find((end) => end - start >= READ_BYTES) ?? ends.at(-1) ?? start) - start);
      await chunk.file.read(bytes, 0, bytes.length, start);
      return bytes.toString().split('\n').slice(0, -1);
    });
  }

  close(): Promise<unknown> {
    return this.#inTurn(() => Promise.allSettled(this.#unpacked.values().map(({ file }) => file.close())));
  }

  async #unpack(path: string): Promise<Unpacked | undefined> {
    const name = await this.#newName();
    const packed = await this.store.read(path);
    if (!packed) return undefined;
    const file = await open(name, 'w+');
    const offsets = [0];
    try {
      // Removed while open, so that a kill leaves nothing behind.
      await rm(name);
      await pipeline(packed, createGunzip({ chunkSize: 2 ** 18 }), async (parts: AsyncIterable<Buffer>) => {
        let size = 0;
        for await (const part of parts) {
          for (let at = part.indexOf(0x0a); at >= 0; at = part.indexOf(0x0a, at + 1)) offsets.push(size + at + 1);
          await file.appendFile(part);
          size += part.length;
        }
      });
    } catch (error) {
      await file.close();
      throw error;
    }
    return this.#unpacked.set(path, { file, offsets });
  }

  async #newName(): Promise<string> {
    makePrivateFolder(this.folder);
    for (const name of await readdir(this.folder)) {
      const path = join(this.folder, name);
      const info = await stat(path).catch(() => undefined);
      if (info && Date.now() - info.mtimeMs > ABANDONED_AFTER) await rm(path, { force: true });
    }
    return join(this.folder, randomUUID());
  }
}
