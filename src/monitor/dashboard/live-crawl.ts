import { z } from 'zod';
import { redactUrl, UsageError } from '../../core/errors.js';
import { queueStatus } from '../../core/queue-status.js';
import { duration } from '../../core/request-options.js';
import type { Control, Ending, Runtime } from '../../core/runtime.js';
import { validate } from '../../core/validate.js';
import { printable } from '../../util/terminal-text.js';
import type { FailureList } from '../failures/list.js';
import { headline } from '../summary.js';
import { Gallery } from './gallery.js';
import { Series } from './series.js';
import type { State, Status } from './state.js';

export interface Signs {
  isStopping(): boolean;
  isStalled(): boolean;
}

const positive = z.int().positive();
const changes = z
  .strictObject({
    labels: z.array(z.string()).min(1, 'expected at least one label'),
    concurrency: positive,
    concurrencyPerHost: positive,
    delay: duration,
    paused: z.boolean(),
    stop: z.literal(true),
  })
  .partial();

/** What a person can ask of a running crawl. */
export type Changes = z.input<typeof changes>;

/** A running crawl, as a person sees and steers it. */
export class LiveCrawl {
  readonly gallery: Gallery;
  readonly #series = new Series();
  readonly #began = performance.now();
  ending?: Ending;

  constructor(
    readonly runtime: Runtime,
    readonly failures: FailureList,
    private readonly signs: Signs,
  ) {
    this.gallery = new Gallery(runtime);
    this.tick(false);
  }

  get status(): Status {
    if (this.ending) return !this.ending.ok ? 'failed' : this.ending.reason === 'finished' ? 'finished' : 'stopped';
    if (this.signs.isStopping()) return 'stopping';
    const paused = this.#read<boolean>('paused');
    if (paused === undefined) return 'starting';
    return paused ? 'paused' : this.signs.isStalled() ? 'stalled' : 'running';
  }

  /** Call it each second. */
  tick(watched: boolean): void {
    const { stats } = this.runtime;
    const totals = [stats.get('pages'), stats.get('items'), stats.get('failed')] as const;
    this.#series.add([this.#elapsed(), ...totals, process.memoryUsage.rss()]);
    this.gallery.tick(watched);
  }

  /** `known` is the revision of the failures that the reader has. */
  state(known = 0): State {
    const { status } = this;
    const { queued, active: begun } = queueStatus(this.runtime.controls);
    const active = this.#read<number>('inFlight') ?? 0;
    const held = status === 'paused' ? Math.max(0, begun - active) : 0;
    const { name, stats, settings } = this.runtime;
    const { concurrency, concurrencyPerHost, delay } = settings;
    const rules = this.#read<{ labels?: string[] }>('images');
    const ending = this.ending && [
      headline(this.ending),
      ...(this.ending.fault ? [this.ending.fault.message] : []),
      ...this.ending.notes,
    ];
    return {
      name,
      status,
      ending: ending?.map((line) => printable(redactUrl(line))),
      elapsedMs: this.#elapsed(),
      stats: stats.toJSON(),
      queue: { queued, active, held },
      hosts: this.#read('hosts') ?? [],
      settings: { concurrency, concurrencyPerHost, delay, labels: rules && (rules.labels ?? []) },
      recent: this.#series.recent,
      whole: this.#series.whole,
      failures: this.failures.since(known),
      unlisted: this.failures.unlisted,
      ...this.gallery.view(status === 'paused' && active === 0),
    };
  }

  /** Makes all of the changes, or throws a `UsageError` and makes none. */
  async change(given: unknown): Promise<void> {
    const asked = validate(changes, given, 'The change');
    const { labels, stop, ...pace } = asked;
    const writes = Object.entries(pace).map(([name, value]) => [this.#control(name), value] as const);
    // Only the labels can still be refused, so they go first.
    if (labels) await this.#control('images').write?.({ labels });
    for (const [control, value] of writes) control.write?.(value);
    this.runtime.log.info(asked, 'Changed from the dashboard');
    if (stop) this.runtime.stop('dashboard');
  }

  #control(name: string): Control {
    const control = this.runtime.controls.get(name);
    if (control) return control;
    throw new UsageError(
      this.runtime.controls.has('paused')
        ? 'This crawl has no image pipeline, so it has no labels to change.'
        : 'The crawl is still starting. Try again in a moment.',
    );
  }

  #read<Value>(name: string): Value | undefined {
    return this.runtime.controls.get(name)?.read() as Value | undefined;
  }

  #elapsed(): number {
    return Math.round(performance.now() - this.#began);
  }
}
