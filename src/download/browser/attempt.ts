import type { Page } from 'playwright';
import type { ActionResult } from '../../core/action.js';
import type { ResponseParts } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import type { ActionObserver } from '../../page-actions/context.js';
import type { RenderPlan } from '../page/plan.js';
import type { Visit, VisitParts } from '../page/visit.js';
import type { Navigation } from './navigation/navigation.js';
import type { TryDeadline } from './try-deadline.js';

/** One try of a request in a tab. */
export interface Attempt {
  runtime: Runtime;
  plan: RenderPlan;
  page: Page;
  navigation: Navigation;
  deadline: TryDeadline;
  /** What its actions have done so far. */
  progress(): ActionResult[];
  /** The step of its `paginate` or `clickEach` that is under way. */
  step(): number | undefined;
  /** Begins another visit to the tab's page. */
  visit(parts: Pick<VisitParts, 'plan' | 'signal' | 'timeLeft'>): Visit;
}

/** Stands around each try of a crawl, or each of its steps, and calls `load` to carry it out. */
export type Inspector = (
  attempt: Attempt,
  load: (observer?: ActionObserver) => Promise<ResponseParts>,
) => Promise<ResponseParts>;

/** Keeps a page that has been read in its tab until it resolves. It is for the commands that lend a person a live page. */
export type Hold = (attempt: Attempt, parts: ResponseParts) => Promise<void>;

/** Runs `work` in time that the try is not charged for. */
export async function offTheClock<Result>({ deadline }: Attempt, work: () => Promise<Result>): Promise<Result> {
  deadline.pause();
  try {
    return await work();
  } finally {
    deadline.resume();
  }
}
