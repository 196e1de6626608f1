import { queueStatus } from '../core/queue-status.js';
import type { Runtime } from '../core/runtime.js';
import { paint } from './log.js';
import { count, duration, figure } from './words.js';

const CLEAR_LINE = '\r\x1b[2K';
const RATE_WINDOW = 20;

/** One live line at the foot of a terminal. Whatever else goes to the terminal has to pass through `write`. */
export class ProgressLine {
  #line = '';
  #timer?: NodeJS.Timeout;

  constructor(private readonly terminal: NodeJS.WriteStream = process.stderr) {}

  readonly write = (text: string): void => {
    this.terminal.write(this.#line ? CLEAR_LINE + text + this.#line : text);
  };

  /** Clears the line until its next drawing. */
  hide(): void {
    if (this.#line) this.terminal.write(CLEAR_LINE);
    this.#line = '';
  }

  start(runtime: Runtime): void {
    if (!this.terminal.isTTY || process.env.TERM === 'dumb') return;
    const began = performance.now();
    const samples = [{ at: began, pages: runtime.stats.get('pages') }];
    this.#timer = setInterval(() => {
      // A person is typing at a prompt on this terminal.
      if (runtime.controls.has('prompt')) return this.hide();
      const now = { at: performance.now(), pages: runtime.stats.get('pages') };
      const then = (samples.push(now) > RATE_WINDOW ? samples.shift() : samples[0]) ?? now;
      const rate = ((now.pages - then.pages) * 1000) / (now.at - then.at);
      const clock = runtime.controls.get('paused')?.read() ? 'paused' : duration(now.at - began);
      const text = [clock, ...describeProgress(runtime, rate)].join(' · ');
      // A line that wraps could not be drawn over.
      this.#line = paint('cyan', text.slice(0, (this.terminal.columns || 80) - 1));
      this.terminal.write(CLEAR_LINE + this.#line);
    }, 250).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.hide();
  }
}

/** How far a crawl has come, in a few words each. */
export function describeProgress({ stats, controls }: Runtime, rate?: number): string[] {
  const { queued, active } = queueStatus(controls);
  return [
    count(stats.get('pages'), 'page') + (rate === undefined ? '' : ` (${rate.toFixed(1)}/s)`),
    count(stats.get('items'), 'item'),
    stats.get('images.kept') > 0 && count(stats.get('images.kept'), 'image'),
    `${figure(queued + active)} to go`,
    stats.get('failed') > 0 && `${figure(stats.get('failed'))} failed`,
    stats.get('errors') > 0 && count(stats.get('errors'), 'error'),
  ].filter((part) => part !== false);
}
