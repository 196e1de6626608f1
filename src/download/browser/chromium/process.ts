import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { inBatchClass } from '../../../core/batch-class.js';
import type { FoundBrowser } from '../find.js';
import { Pipe } from './pipe.js';

const MAX_LOG = 8000;
/** Windows holds a file for a moment after its process has ended. */
const REMOVAL = { recursive: true, force: true, maxRetries: 5 };
/** What a program wrote last may come after its exit, and its children can hold the stream open for good. */
const LOG_WAIT = 1000;

const running = new Set<ChromiumProcess>();

function sweep(): void {
  for (const one of running) {
    one.kill();
    try {
      rmSync(one.folder, REMOVAL);
    } catch {
      // The system clears its temporary folder in time.
    }
  }
}

/** A Chromium in a process group and a temporary folder of its own. It exits when its pipe closes, for any reason. */
export class ChromiumProcess {
  readonly folder = mkdtempSync(join(tmpdir(), 'render-crawl-browser-'));
  readonly pipe: Pipe;
  /** Resolves to the end of what it wrote, once it has gone and its folder with it. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;

  constructor({ executable, env }: FoundBrowser, flags: readonly string[]) {
    const own = [`--user-data-dir=${join(this.folder, 'profile')}`, '--remote-debugging-pipe', '--no-startup-window'];
    const [program, ...args] = inBatchClass([executable, ...flags, ...own]);
    const child = spawn(program, args, {
      env: env && { ...process.env, ...env },
      stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'],
      // Ctrl-C goes to the terminal's whole group, and the pages in flight are still wanted.
      detached: process.platform !== 'win32',
    });
    this.#child = child;
    if (running.add(this).size === 1) process.on('exit', sweep);

    let log = '';
    const note = (text: string): void => {
      log = (log + text).slice(-MAX_LOG);
    };
    child.stderr?.setEncoding('utf8').on('data', note);
    this.pipe = new Pipe(child.stdio[3] as Writable, child.stdio[4] as Readable, () => this.#close());
    this.ended = new Promise<void>((resolve) => {
      child.on('error', ({ message }) => resolve(note(message)));
      child.on('exit', () => setTimeout(resolve, LOG_WAIT).unref());
      child.on('close', () => resolve());
    }).then(async () => {
      this.kill();
      for (const stream of child.stdio) stream?.destroy();
      await rm(this.folder, REMOVAL).catch(() => {});
      if (running.delete(this) && running.size === 0) process.off('exit', sweep);
      return log;
    });
  }

  /** Ends it at once, with every process that it has started. */
  kill(): void {
    const { pid, exitCode } = this.#child;
    if (!pid || !running.has(this)) return;
    try {
      if (process.platform !== 'win32') process.kill(-pid, 'SIGKILL');
      else if (exitCode === null) spawnSync('taskkill', ['/pid', `${pid}`, '/T', '/F'], { timeout: 10_000 });
    } catch {
      // None of them is left.
    }
  }

  #close(): void {
    this.pipe.root.send('Browser.close').catch(() => {});
  }
}
