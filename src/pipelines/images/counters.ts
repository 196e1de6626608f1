import type { Runtime, Table } from '../../core/runtime.js';
import { isKept, type Row } from '../../dataset/format.js';
import type { Outcome } from '../../dataset/writer.js';

const countersOf = (row: Row): string[] =>
  isKept(row)
    ? ['images.kept', ...(row.label === null ? [] : [`images.kept.${row.label}`])]
    : ['images.dropped', `images.dropped.${row.reason}`];

/** Counts each image once in a job, under its latest verdict, and emits the `image` event. */
export class ImageCounters {
  constructor(
    private readonly runtime: Runtime,
    /** The counters that each image is in, after the round of the job that put it there. */
    private readonly counted: Table<[round: number, ...counters: string[]]>,
  ) {}

  /** An earlier run's verdict stands. */
  async known(id: string): Promise<void> {
    if (await this.counted.add(id, [this.runtime.round, 'images.known'])) this.runtime.stats.inc('images.known');
  }

  async judged({ row, replaced }: Outcome, preview?: () => Promise<Buffer>): Promise<void> {
    const { runtime } = this;
    await this.move(row.id, countersOf(row));
    const event = { url: row.url, label: row.label ?? undefined, score: row.score ?? undefined, preview };
    if (isKept(row)) runtime.emit('image', { ...event, kept: true });
    else {
      runtime.log.debug({ url: row.url, reason: row.reason, detail: row.detail }, 'Dropped an image');
      runtime.emit('image', { ...event, kept: false, reason: row.reason });
    }
    for (const { id, url, label } of replaced) {
      await this.move(id, ['images.dropped', 'images.dropped.duplicate']);
      runtime.stats.inc('images.replaced');
      runtime.emit('image', { url, label: label ?? undefined, kept: false, reason: 'duplicate' });
    }
  }

  forget(id: string): Promise<void> {
    return this.counted.delete(id);
  }

  /** Takes an image out of the counters that it is in, and puts it into these. */
  async move(id: string, counters: string[]): Promise<void> {
    const { stats, round } = this.runtime;
    if (!(await this.counted.add(id, [round, ...counters]))) {
      const [then, ...before] = (await this.counted.get(id)) ?? [];
      if (then === round) for (const counter of before) stats.inc(counter, -1);
      await this.counted.set(id, [round, ...counters]);
    }
    for (const counter of counters) stats.inc(counter);
  }
}
