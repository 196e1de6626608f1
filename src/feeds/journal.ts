import { appendFileSync, closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../core/errors.js';
import { unlessMissing } from '../file-stores/faults.js';
import { writeWholeSync } from '../util/write-whole.js';

const VERSION = 1;
const COMPACT_AT = 4 * 2 ** 20;

/** Keeps one small value across a kill, wherever the job lives. */
export interface Journal<State> {
  read(): State | undefined | Promise<State | undefined>;
  write(state: State): void | Promise<void>;
  close(): void;
}

/** A feed's journals, by name. */
export type Journals = <State>(name: string) => Journal<State>;

export function journalsIn(folder: string): Journals {
  return (name) => new FileJournal(join(folder, name));
}

/**
 * One small value that survives a kill. Each state is a line added to a file, which is far cheaper than replacing
 * the file, and the last whole line counts.
 */
export class FileJournal<State> implements Journal<State> {
  #fd?: number;
  #bytes = 0;

  constructor(private readonly file: string) {}

  read(): State | undefined {
    let lines: string[];
    try {
      lines = readFileSync(this.file, 'utf8').split('\n').slice(0, -1);
    } catch (error) {
      return unlessMissing(error);
    }
    let last: { version: number; state: State };
    try {
      last = JSON.parse(lines.at(-1) ?? '');
    } catch (cause) {
      throw new UsageError(`${this.file} is damaged. Delete it and the feed's file, to have that written again.`, {
        cause,
      });
    }
    if (last.version > VERSION) throw new UsageError(`${this.file} is from a newer render-crawl. Upgrade to resume.`);
    return last.state;
  }

  write(state: State): void {
    const line = `${JSON.stringify({ version: VERSION, state })}\n`;
    if (this.#fd !== undefined && this.#bytes < COMPACT_AT) {
      appendFileSync(this.#fd, line);
      this.#bytes += line.length;
      return;
    }
    // A run's first line starts the file anew, which also drops the half line of a killed run.
    this.close();
    writeWholeSync(this.file, line);
    this.#fd = openSync(this.file, 'a');
    this.#bytes = 0;
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
