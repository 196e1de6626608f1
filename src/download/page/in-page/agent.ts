import { appState } from './app-state.js';
import { nap, nextFrame, now } from './clock.js';
import { type Trial, takeTrials } from './hunches.js';
import { type Left, leave } from './leave.js';
import type { Place } from './markup.js';
import { arrive, goTo } from './route.js';
import { isRedirecting, type Limits, settled, type Unsettled, undone } from './settle.js';
import { type Edits, type Part, serialise } from './snapshot.js';
import { canMute, hide, mute, unhide } from './undrawn.js';
import { type Wait, type WaitOutcome, waitFor } from './wait-for.js';
import { state } from './work.js';

/** All that one call does, in this order. */
export interface Plan {
  limits: Limits;
  waits?: Wait[];
  settle?: boolean;
  /** What becomes of the page once it has been read. Doing that in the same call saves another. */
  after?: 'hide' | 'leave' | 'stay';
  read?: { maxSize: number; pictures: boolean; into?: Place };
}

export interface Snapshot {
  url: string;
  /** Absent if the page is larger than `maxSize`. */
  parts?: Part[];
  appState: [string, string][];
  pictures?: string;
}

export interface Report {
  /** One for each wait that was begun. */
  waits: { outcome: WaitOutcome; elapsedMs: number }[];
  unsettled?: Unsettled;
  trials?: Trial[];
  /** What a hasty settling did not wait for. */
  undone?: string[];
  /** After a move inside the app, what should have changed with the route has not. */
  unchanged?: boolean;
  leaving?: typeof state.leaving;
  /** The document is not parsed yet, and cannot wait by itself. */
  early?: boolean;
  snapshot?: Snapshot;
  left?: Left;
}

async function snapshot({ maxSize, pictures, into }: NonNullable<Plan['read']>): Promise<Snapshot> {
  const { doctype, body, documentElement } = document;
  const top = into ? body : documentElement;
  agent.frames = [];
  const parts = top ? serialise(top, { into, edits: agent.takeEdits?.(), frames: agent.frames }) : [];
  if (doctype && !into) parts.unshift(new XMLSerializer().serializeToString(doctype));
  const size = parts.reduce<number>((sum, part) => sum + (typeof part === 'string' ? part.length : 0), 0);
  return {
    url: location.href,
    parts: size > maxSize ? undefined : parts,
    appState: into ? [] : appState(),
    pictures: pictures ? await agent.readPictures?.() : undefined,
  };
}

async function watch({ limits, waits = [], settle, read, after }: Plan): Promise<Report> {
  unhide();
  const report: Report = { waits: [] };
  // In a sandbox that forbids scripts, no timer of ours would fire, and the page has no work to wait for.
  if (matchMedia('(scripting: none)').matches) {
    if (waits.length > 0) return { waits: [{ outcome: 'elsewhere', elapsedMs: 0 }] };
    if (document.readyState === 'loading') return { ...report, early: true };
    return { ...report, snapshot: read && (await snapshot({ ...read, pictures: false })) };
  }
  report.unchanged = await arrive(limits);
  let met = true;
  for (const wait of waits) {
    const started = now();
    const outcome = await waitFor(wait, limits);
    report.waits.push({ outcome, elapsedMs: now() - started });
    met = outcome === 'met' || outcome === 'already';
    if (!met) break;
  }
  if (met && settle) report.unsettled = await settled(limits);
  // Half a document is never read. The deadline of the try ends this wait.
  while (met && read && !state.leaving && (document.readyState === 'loading' || isRedirecting(limits))) await nap(25);
  report.trials = takeTrials();
  if (limits.hasty) report.undone = undone();
  if (state.leaving) {
    for (const trial of report.trials) trial.changed = true;
    [report.leaving, state.leaving] = [state.leaving, undefined];
    return report;
  }
  if (met && read) report.snapshot = await snapshot(read);
  // Its frames are read next.
  if (!after || !report.snapshot || agent.frames.length > 0) return report;
  if (after === 'stay' || (after === 'leave' && canMute())) report.left = leave({ main: true, stay: after === 'stay' });
  else hide();
  return report;
}

/** What the crawler calls in each document. The tools, a separate bundle, reach the ledger of work through it. */
export const agent = {
  watch,
  goTo,
  mute,
  settled,
  serialise,
  nextFrame,
  now,
  state,
  /** The frames of the last snapshot. */
  frames: [] as Element[],
  takeEdits: undefined as (() => Edits) | undefined,
  readPictures: undefined as (() => Promise<string | undefined>) | undefined,
};

export type Agent = typeof agent;
