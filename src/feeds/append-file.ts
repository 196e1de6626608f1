import { isUtf8 } from 'node:buffer';
import { appendFileSync, closeSync, fstatSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs';
import { type AppendProof, type Commit, cannotAdd } from './format.js';

/**
 * A file that grows in place. Each addition is one write that ends with the format's closing text, so the file is
 * valid between writes. The calls are synchronous: they only reach the system's cache, and the thread pool may be
 * full of images.
 */
export class AppendFile {
  readonly #fd: number;

  /** A file with no closing text is opened so that other processes can add to it at the same time. */
  constructor(
    file: string,
    private readonly commit: Commit,
    private readonly hasTail = false,
  ) {
    if (hasTail) closeSync(openSync(file, 'a'));
    this.#fd = openSync(file, hasTail ? 'r+' : 'a+');
  }

  get size(): number {
    return fstatSync(this.#fd).size;
  }

  read(offset: number, length: number): Buffer {
    return readAt(this.#fd, offset, length);
  }

  /** The start of the file as text. One in another encoding is refused: what we add is UTF-8. */
  start(shown: string): string {
    const bytes = this.read(0, 2 ** 16);
    const cutShort = bytes.length === 2 ** 16 ? [1, 2, 3] : [];
    // A NUL in the first line is UTF-16 or no text at all. A later one is a page's, in a cell that we wrote.
    if (
      /^\n?[^\n\0]*\0/.test(bytes.toString('latin1')) ||
      ![0, ...cutShort].some((cut) => isUtf8(bytes.subarray(0, bytes.length - cut)))
    ) {
      throw cannotAdd(shown, 'it is not UTF-8 text');
    }
    return bytes.toString().replace(/^\ufeff/, '');
  }

  /** Writes `body`, which holds `items` items, and then `tail`, over the file's last `covered` bytes. */
  add(items: number, body: Buffer, tail = '', covered = 0): Promise<void> {
    const offset = this.size - covered;
    const padded = tail.padEnd(covered - body.length, '\n');
    const proof = (): AppendProof => ({ kind: 'append', offset, covered, body: body.toString('base64'), tail: padded });
    return this.commit(items, proof, () => {
      const old = this.read(offset, covered);
      try {
        // By POSIX a write at an offset goes there even in append mode, over what another process has just added.
        if (this.hasTail) writeAt(this.#fd, Buffer.concat([body, Buffer.from(padded)]), offset);
        else appendFileSync(this.#fd, body);
      } catch (error) {
        // A full disk takes a part of the write.
        ftruncateSync(this.#fd, offset + covered);
        writeAt(this.#fd, old, offset);
        throw error;
      }
    });
  }

  close(): void {
    closeSync(this.#fd);
  }
}

function readAt(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return length === 0 ? bytes : bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
}

function writeAt(fd: number, bytes: Buffer, offset: number): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done, bytes.length - done, offset + done);
}

/** Completes a write that a kill cut short, and tells whether the file has it. Another's bytes are never touched. */
export function completeAppend(file: string, { offset, covered, ...proof }: AppendProof): boolean {
  const body = Buffer.from(proof.body, 'base64');
  const whole = Buffer.concat([body, Buffer.from(proof.tail)]);
  const fd = openSync(file, 'r+');
  try {
    const found = readAt(fd, offset, whole.length + 1);
    const ours = found.subarray(covered).equals(whole.subarray(covered, found.length));
    if (!ours || fstatSync(fd).size < offset + covered) return found.subarray(0, body.length).equals(body);
    writeAt(fd, whole, offset);
    return true;
  } finally {
    closeSync(fd);
  }
}
