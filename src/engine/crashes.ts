import { closeSync, constants, ftruncateSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { DownloadError, FatalError, toError } from '../core/errors.js';
import { fingerprint } from '../core/fingerprint.js';
import type { Job, Lease } from '../core/frontier.js';
import type { Table } from '../core/runtime.js';
import { mayResend } from '../core/sending.js';

/** A request that was in flight at this many crashes is tried alone, and at this many it is set aside. */
const ALONE_AT = 2;
const FAILS_AT = 4;
const LINE = 64;
/** An outcome has reached the disk this long after its commit. */
const FLUSHED_AFTER = 10_000;

/**
 * Counts the crashes at which each request was in flight. Redis counts them itself. A job's folder gets a file with a
 * line for each request in flight, since a crash can come before the database's next flush.
 *
 * A crash can also undo the outcome of a POST, which would then be sent again. So its line stays for a while, and a
 * mark that is flushed with the outcome cancels it.
 */
export class Crashes {
  readonly #table: Table<number>;
  readonly #marks: Table<true>;
  readonly #counts = new Map<string, number>();
  readonly #path?: string;
  readonly #freeLines: number[] = [];
  /** The lines of the requests in flight that may be sent again. */
  readonly #harmless = new Set<number>();
  readonly #endedPosts: { line: number; mark: string; at: number }[] = [];
  #lines = 0;
  #tries = 0;
  #file?: number;

  constructor(job: Job) {
    this.#table = job.table('crashes');
    this.#marks = job.table('endedPosts');
    if (job.durable && !job.shared && job.folder) this.#path = join(job.folder, 'in-flight');
  }

  /** Reads what the last run left. `flush` makes the job's tables durable. */
  async open(flush: () => Promise<void>): Promise<void> {
    if (!this.#path) return;
    const file = this.#io(() => openSync(this.#path as string, constants.O_RDWR | constants.O_CREAT, 0o600));
    const lines = new Set(this.#io(() => readFileSync(file, 'latin1')).match(/[\w-]+ \d+/g));
    const leftAny = lines.size > 0;
    for await (const [mark] of this.#marks.entries()) {
      lines.delete(mark);
      await this.#marks.delete(mark);
    }
    for (const key of new Set([...lines].map((line) => line.split(' ')[0] as string)))
      await this.#table.set(key, ((await this.#table.get(key)) ?? 0) + 1);
    if (leftAny) await flush();
    this.#io(() => ftruncateSync(file));
    this.#file = file;
    for await (const [key, count] of this.#table.entries()) this.#counts.set(key, count);
  }

  goesAlone(lease: Lease): boolean {
    return this.#countOf(lease) >= ALONE_AT;
  }

  /** The error that a request fails with, untried, if earlier crashes rule out sending it. */
  errorFor(lease: Lease): DownloadError | undefined {
    const { request } = lease;
    const count = this.#countOf(lease);
    if (count < (mayResend(request) ? FAILS_AT : 1)) return undefined;
    const detail = mayResend(request)
      ? `it was in flight at ${count} crashes of the crawler, and alone at the last`
      : `the crawler was cut off while this ${request.method} was under way, and the site may have carried it out`;
    return new DownloadError('crash', request.url, `${detail}. It is set aside; --retry-failed tries it again.`);
  }

  async during({ request }: Lease, work: () => Promise<void>): Promise<void> {
    if (this.#file === undefined) return work();
    const key = fingerprint(request);
    const mark = `${key} ${this.#tries++}`;
    const line = this.#freeLines.pop() ?? this.#lines++;
    this.#write(line, mark);
    if (mayResend(request)) this.#harmless.add(line);
    await work();
    if (this.#counts.delete(key)) await this.#table.delete(key);
    if (this.#harmless.has(line)) return this.#free(line);
    await this.#marks.set(mark, true);
    const now = performance.now();
    this.#endedPosts.push({ line, mark, at: now });
    const flushed = this.#endedPosts.findIndex(({ at }) => now - at < FLUSHED_AFTER);
    for (const old of this.#endedPosts.splice(0, flushed)) {
      this.#free(old.line);
      await this.#marks.delete(old.mark);
    }
  }

  /** To quit is no crash, but a POST that was cut off by it must not be sent again either. */
  close(): void {
    if (this.#file === undefined) return;
    for (const line of this.#harmless) this.#free(line);
    closeSync(this.#file);
    this.#file = undefined;
    if (this.#freeLines.length === this.#lines) rmSync(this.#path as string, { force: true });
  }

  #countOf({ crashes, request }: Lease): number {
    return crashes ?? (this.#counts.size > 0 ? (this.#counts.get(fingerprint(request)) ?? 0) : 0);
  }

  #free(line: number): void {
    this.#write(line, '');
    this.#harmless.delete(line);
    this.#freeLines.push(line);
  }

  #write(line: number, text: string): void {
    const file = this.#file;
    if (file !== undefined) this.#io(() => writeSync(file, `${text.padEnd(LINE - 1)}\n`, line * LINE));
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
