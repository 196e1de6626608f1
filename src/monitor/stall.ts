import type { Runtime } from '../core/runtime.js';
import type { Alert } from './alerts.js';
import type { Breach } from './monitors.js';
import { describeProgress } from './progress.js';
import { duration } from './words.js';

/** Failed requests and retries are not among these: a crawl that only fails is getting nowhere. */
const PROGRESS = ['pages', 'items', 'skipped', 'unchanged', 'images.kept', 'images.dropped', 'files.kept', 'sitemaps'];
const HOUR = 3_600_000;

/** Notices when a crawl gets nowhere for `monitors.maxStall`, and says so again and again while that lasts. */
export class StallWatch {
  #timer?: NodeJS.Timeout;
  #mark = '';
  #movedAt = 0;
  /** How long the present stall has to have lasted for its next alert. */
  #nextAlert = 0;
  #longest = 0;
  stalled = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly limit: number,
    private readonly send: (alert: Alert) => void,
  ) {}

  start(): void {
    this.#check();
    this.#timer = setInterval(() => this.#check(), Math.min(this.limit / 4, 1000)).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  get breaches(): Breach[] {
    const message = `no progress for ${duration(this.#longest)}; expected at most ${duration(this.limit)}`;
    return this.#longest > 0 ? [{ monitor: 'maxStall', message }] : [];
  }

  #check(): void {
    const { stats, controls } = this.runtime;
    const now = performance.now();
    const idle = now - this.#movedAt;
    const mark = PROGRESS.map((name) => stats.get(name)).join();
    const moved = mark !== this.#mark;
    if (moved || controls.get('paused')?.read()) {
      if (this.stalled && moved) this.#tell('info', `is moving again after ${duration(idle)}`);
      [this.#mark, this.#movedAt, this.#nextAlert, this.stalled] = [mark, now, this.limit, false];
    } else if (idle > this.limit) {
      this.#longest = Math.max(this.#longest, idle);
      if (idle < this.#nextAlert) return;
      this.#tell('warn', `${this.stalled ? 'is still' : 'has'} stalled: no page, item or image for ${duration(idle)}`);
      this.stalled = true;
      this.#nextAlert = idle + Math.min(idle, Math.max(HOUR, this.limit));
    }
  }

  #tell(level: 'info' | 'warn', news: string): void {
    const { name, log } = this.runtime;
    log[level]('%s', `The crawl ${news}.`);
    this.send({ title: `${name} ${news}`, body: describeProgress(this.runtime).join(' · ') });
  }
}
