import { nearMiss, obstacle } from './diagnose.js';
import { noteRoot } from './dom.js';
import { leave, writeStorage } from './leave.js';
import { goTo, isArriving, setUrl } from './route.js';
import { scrolling } from './scroll/scrolling.js';
import { watchChanges } from './settle/changes.js';
import { state } from './settle/pending.js';
import { type SettleStep, type Status, takeStep } from './settle/step.js';
import { digest, frames, type Read, type Snapshot, takeSnapshot } from './snapshot/snapshot.js';
import { isDisabled, isReachable, press } from './steps/controls.js';
import { beginClick, endClick, redrawRoute } from './steps/destination.js';
import { findMatches, historyKey, linkMatches, noteMatches, showsMatches, traverseTo } from './steps/list.js';
import { pieces } from './steps/pieces.js';
import { waitFor } from './wait-for.js';

export interface Report extends Status {
  snapshot?: Snapshot;
  /** After a move inside the app, what should have changed with the route has not. */
  unchanged?: boolean;
}

/** One step of settling. A page that has settled is read in the same call, before any more of its time can pass. */
async function step({ read, ...given }: SettleStep & { read?: Read }): Promise<Report> {
  const status = await takeStep(given);
  if (!read || status.busy || status.leaving || status.next !== undefined) return status;
  return { ...status, unchanged: isArriving(), snapshot: await takeSnapshot(read) };
}

function addRoot(root: ShadowRoot): void {
  noteRoot(root);
  watchChanges(root);
}

/** What the crawler calls in each document. */
export const agent = {
  ...{ step, waitFor, takeSnapshot, digest, nearMiss, obstacle, addRoot, goTo, setUrl, leave, writeStorage },
  ...scrolling,
  ...{ pieces, isDisabled, isReachable, press, beginClick, endClick, redrawRoute },
  ...{ noteMatches, findMatches, linkMatches, showsMatches, historyKey, traverseTo },
  untracked: (): string[] => state.untracked,
  frameAt: (index: number): Element | undefined => frames[index],
};

export type Agent = typeof agent;
