import type { Job } from '../core/frontier.js';
import type { Runtime, Table } from '../core/runtime.js';
import { LOST_MEDIA, type Loss, type LostMedia, type Verdict } from '../core/verdict.js';

/** Any site has some, so this many of each kind do not count toward `maxLoss`. */
const FEW_DEAD_LINKS = 5;
const DEAD = ['404', '410', 'dns'];

type Counts = Record<string, number>;

export interface RunFacts extends Pick<Verdict, 'left' | 'withheld' | 'startUnread' | 'givenUp'> {
  /** The errors of this run alone. */
  errors: number;
}

const roundStart = (job: Job): Table<Counts> => job.table<Counts>('roundStart');

/** An incremental job's counters go on from round to round, and each round is judged by itself. */
export function markRound({ stats }: Runtime, job: Job): Promise<void> {
  return roundStart(job).set('stats', stats.toJSON());
}

/** The counters of failures go back to 0 when those are tried again, and so must what the round began with. */
export async function forgetFailures(job: Job): Promise<void> {
  const before = await roundStart(job).get('stats');
  const others = Object.entries(before ?? {}).filter(([name]) => !/^(failed|errors)\b/.test(name));
  if (before) await roundStart(job).set('stats', Object.fromEntries(others));
}

/** Judges a job by all its runs: it fails if it has lost more than `maxLoss` of any kind of its work. */
export async function judge({ stats, settings, round }: Runtime, job: Job, facts: RunFacts): Promise<Verdict> {
  const before = round > 0 ? await roundStart(job).get('stats') : undefined;
  const sum = (...names: string[]): number =>
    names.reduce((total, name) => total + Math.max(0, stats.get(name) - (before?.[name] ?? 0)), 0);
  const losses: Loss[] = [];
  const add = (kind: Loss['kind'], lost: number, all: number, dead = 0): void => {
    const total = Math.max(lost, all);
    const forgiven = settings.maxLoss > 0 ? Math.min(dead, FEW_DEAD_LINKS) : 0;
    if (lost > 0) losses.push({ kind, lost, total, dead, tooMuch: (lost - forgiven) / total > settings.maxLoss });
  };

  let [failures, starts] = [0, 0];
  for await (const { request } of job.failures()) {
    failures++;
    // One that was read from a sitemap or a feed is a link like any other.
    if (request.depth === 0 && !request.referer) starts++;
  }
  const failed = Math.min(sum('failed'), failures);
  const dead = Math.min(sum(...DEAD.map((reason) => `failed.${reason}`)), failed);
  add('start request', Math.min(starts, failed), stats.get('start.requests'));
  add('page', failed, failed + sum('pages', 'skipped', 'unchanged'), dead);
  add('sitemap', stats.get('sitemaps.failed'), stats.get('sitemaps') + stats.get('sitemaps.failed'));

  const media = { image: { lost: 0, dead: 0 }, file: { lost: 0, dead: 0 } };
  for await (const [, one] of job.table<LostMedia>(LOST_MEDIA).entries()) {
    if (one.round !== round) continue;
    media[one.kind].lost++;
    if (DEAD.includes(one.reason.replace('http', ''))) media[one.kind].dead++;
  }
  add('image', media.image.lost, sum('images.kept', 'images.dropped', 'images.known'), media.image.dead);
  add('file', media.file.lost, sum('files.kept', 'files.failed'), media.file.dead);
  add('item', sum('items.dropped.invalid'), sum('items', 'items.dropped'));

  // A run that stopped for memory or in start() lost nothing that the next one does not get.
  const standing = failures > 0 ? sum('errors') - sum('errors.memory', 'errors.start') : 0;
  const errors = Math.max(facts.errors, standing);
  const neverStarted = stats.get('start.requests') > 0 && stats.get('start.succeeded') === 0;
  const ok = errors === 0 && facts.givenUp.length === 0 && !losses.some(({ tooMuch }) => tooMuch);
  const unsettled = sum('pages.incomplete');
  return { ...facts, ok, errors, losses, unsettled, neverStarted, lasting: job.durable };
}
