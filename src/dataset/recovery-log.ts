import { randomUUID } from 'node:crypto';
import { appendFileSync, createReadStream, mkdirSync, statSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { FatalError } from '../core/errors.js';
import { explainFault } from '../file-stores/faults.js';
import { withFolderLock } from '../file-stores/folder-lock.js';
import { hasEnded } from '../file-stores/temp-files.js';
import { isKept, METADATA, REJECTED, type Row } from './format.js';
import { lineOf } from './write.js';

/** Tells this process from an earlier one with the same id, as each start of a container has. */
const STARTED = Math.round(performance.timeOrigin);

/**
 * Keeps a store on this machine's disk recoverable with no job: each row is added to its file as it is decided, and
 * each image's paths are noted in a hidden file before they are written. That file outlives only a killed run.
 */
export class RecoveryLog {
  /** Bytes added to the files of rows. */
  appended = 0;
  readonly #name = `.unfinished-${process.pid}-${STARTED}-${randomUUID().slice(0, 8)}`;
  #abandoned: string[] = [];
  #begun = false;
  /** Which file of kept rows this run last read or wrote whole. */
  #known?: number;

  constructor(readonly folder: string) {}

  /** Gives `each` the paths that killed runs noted, and tells whether there were such runs. */
  async recover(each: (id: string, paths: string[]) => Promise<void>): Promise<boolean> {
    this.#abandoned = (await readdir(this.folder)).filter(isAbandoned);
    for (const name of this.#abandoned) {
      for await (const line of createInterface({ input: createReadStream(join(this.folder, name)) })) {
        const [id = '', ...paths] = line.split('\t');
        // Each whole line ends with a tab.
        if (paths.pop() === '') await each(id, paths);
      }
    }
    return this.#abandoned.length > 0;
  }

  /** Call it once what `recover` found has been put right. */
  async recovered(): Promise<void> {
    for (const name of this.#abandoned) await rm(join(this.folder, name), { force: true });
  }

  /** Whether another crawl has written the files anew, which may have left them as long as they were. */
  get overwritten(): boolean {
    return this.#known !== this.#inode();
  }

  /** Runs `work`, which reads or writes the files of rows whole, while no other crawl into the folder does. */
  alone(work: () => Promise<void>): Promise<void> {
    return withFolderLock(join(this.folder, '.publishing'), async () => {
      await work();
      this.#known = this.#inode();
    });
  }

  notePaths(id: string, paths: readonly string[]): void {
    this.#begun = true;
    this.#append(this.#name, `${[id, ...paths].join('\t')}\t\n`);
  }

  addRow(row: Row): void {
    const line = lineOf(row);
    if (!this.#begun) this.notePaths(row.id, []);
    if (isKept(row) && this.#known === undefined) mkdirSync(join(this.folder, 'full'), { recursive: true });
    this.#append(isKept(row) ? METADATA : REJECTED, line);
    if (isKept(row)) this.#known ??= this.#inode();
    this.appended += Buffer.byteLength(line);
  }

  end(): Promise<void> {
    this.#begun = false;
    return rm(join(this.folder, this.#name), { force: true });
  }

  #inode(): number | undefined {
    return statSync(join(this.folder, METADATA), { throwIfNoEntry: false })?.ino;
  }

  #append(path: string, text: string): void {
    try {
      appendFileSync(join(this.folder, path), text);
    } catch (cause) {
      throw new FatalError(explainFault(`write ${path} in ${this.folder}`, cause), { cause });
    }
  }
}

function isAbandoned(name: string): boolean {
  const [, pid, started] = /^\.unfinished-(\d+)-(\d+)-/.exec(name) ?? [];
  if (!pid) return false;
  return Number(pid) === process.pid ? Number(started) !== STARTED : hasEnded(Number(pid));
}
