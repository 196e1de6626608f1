import { closeSync, constants, ftruncateSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { DownloadError, FatalError, toError } from '../core/errors.js';
import { fingerprint } from '../core/fingerprint.js';
import type { Job, Lease } from '../core/frontier.js';
import type { Table } from '../core/runtime.js';

/** A request that was in flight at this many crashes is tried alone, and at this many it is set aside. */
const ALONE_AT = 2;
const FAILS_AT = 4;
const LINE = 32;

/**
 * Counts the crashes at which each request was in flight. Redis counts them itself. A job's folder gets a file with a
 * line for each request in flight, since a crash can come before the database's next flush.
 */
export class Crashes {
  readonly #table: Table<number>;
  readonly #counts = new Map<string, number>();
  readonly #path?: string;
  readonly #freeLines: number[] = [];
  #lines = 0;
  #file?: number;

  constructor(job: Job) {
    this.#table = job.table('crashes');
    if (job.kind === 'folder' && job.folder) this.#path = join(job.folder, 'in-flight');
  }

  /** Reads what the last run left. `flush` makes the job's tables durable. */
  async open(flush: () => Promise<void>): Promise<void> {
    if (!this.#path) return;
    const file = this.#io(() => openSync(this.#path as string, constants.O_RDWR | constants.O_CREAT, 0o600));
    this.#file = file;
    const keys = new Set(this.#io(() => readFileSync(file, 'latin1')).match(/[\w-]+/g));
    for (const key of keys) await this.#table.set(key, ((await this.#table.get(key)) ?? 0) + 1);
    if (keys.size > 0) await flush();
    this.#io(() => ftruncateSync(file));
    for await (const [key, count] of this.#table.entries()) this.#counts.set(key, count);
  }

  goesAlone(lease: Lease): boolean {
    return this.#countOf(lease) >= ALONE_AT;
  }

  /** The error that a request fails with, untried, once it has crashed the crawl by itself. */
  errorFor(lease: Lease): DownloadError | undefined {
    const count = this.#countOf(lease);
    if (count < FAILS_AT) return undefined;
    const detail = `it was in flight at ${count} crashes of the crawler, and alone at the last, so it is set aside.`;
    return new DownloadError('crash', lease.request.url, `${detail} --retry-failed tries it again.`);
  }

  async during(lease: Lease, work: () => Promise<void>): Promise<void> {
    if (this.#file === undefined) return work();
    const key = fingerprint(lease.request);
    const line = this.#freeLines.pop() ?? this.#lines++;
    this.#write(line, key);
    try {
      await work();
      if (this.#counts.delete(key)) await this.#table.delete(key);
    } finally {
      this.#write(line, '');
      this.#freeLines.push(line);
    }
  }

  close(): void {
    if (this.#file === undefined) return;
    closeSync(this.#file);
    this.#file = undefined;
    rmSync(this.#path as string, { force: true });
  }

  #countOf({ crashes, request }: Lease): number {
    return crashes ?? (this.#counts.size > 0 ? (this.#counts.get(fingerprint(request)) ?? 0) : 0);
  }

  #write(line: number, key: string): void {
    const file = this.#file;
    if (file !== undefined) this.#io(() => writeSync(file, `${key.padEnd(LINE - 1)}\n`, line * LINE));
  }

  #io<Result>(step: () => Result): Result {
    try {
      return step();
    } catch (error) {
      throw new FatalError(
        `Cannot write ${this.#path}: ${toError(error).message}. Make room, and run the same command.`,
      );
    }
  }
}
