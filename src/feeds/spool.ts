import { appendFileSync, createReadStream, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { decode, encode } from '../core/codec.js';
import type { Item } from '../core/events.js';
import { tempName } from '../file-stores/temp-files.js';

/** Items that wait on disk, beside their file, until all of their columns are known. */
export class Spool {
  count = 0;
  readonly #file: string;

  constructor(beside: string) {
    this.#file = join(dirname(beside), tempName());
  }

  add(items: readonly Item[]): void {
    appendFileSync(this.#file, items.map((item) => `${encode(item)}\n`).join(''));
    this.count += items.length;
  }

  /** The items in order, in groups of about `bytes` bytes. */
  async *groups(bytes: number): AsyncIterable<Item[]> {
    if (this.count === 0) return;
    let rest = '';
    for await (const text of createReadStream(this.#file, { encoding: 'utf8', highWaterMark: bytes })) {
      const lines = (text as string).split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      if (lines.length > 0) yield lines.map((line) => decode<Item>(line));
    }
  }

  remove(): void {
    rmSync(this.#file, { force: true });
  }
}
