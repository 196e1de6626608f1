import { setTimeout as sleep } from 'node:timers/promises';
import type { Frame, Locator, Page } from 'playwright';
import { toError } from '../core/errors.js';
import { within } from '../util/deadline.js';
import type { ActionContext } from './context.js';

/** A frame that is loading answers nothing until it is done. */
const FRAME_TIMEOUT = 1000;

export const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;

/** Whether a call failed only because its document went away. */
export const lostDocument = (error: unknown): boolean =>
  /context was destroyed|Cannot find context|[Ff]rame (was|got) detached|because of a navigation|target navigated or closed/.test(
    toError(error).message,
  );

/** Asks the page and each of its frames, the page first. A frame that cannot answer is left out. */
export async function askFrames<Answer>(page: Page, ask: (frame: Frame) => Promise<Answer>): Promise<Answer[]> {
  const main = page.mainFrame();
  const others = page
    .frames()
    .filter((frame) => frame !== main && frame.url() !== '')
    .map((frame) => within(FRAME_TIMEOUT, ask(frame), () => new Error('no answer')));
  const [own, rest] = await Promise.all([ask(main), Promise.allSettled(others)]);
  return [own, ...rest.flatMap((one) => (one.status === 'fulfilled' ? [one.value] : []))];
}

/** The selector's matches in each frame that has some. */
export async function matches(
  page: Page,
  selector: string,
  visible: boolean,
): Promise<{ all: Locator; count: number }[]> {
  const found = await askFrames(page, async (frame) => {
    const all = visible ? frame.locator(selector).filter({ visible }) : frame.locator(selector);
    return { all, count: await all.count() };
  });
  return found.filter(({ count }) => count > 0);
}

/** Calls `look` until it gives something or `timeout` has passed, across navigations. */
export async function poll<Found>(
  { signal }: ActionContext,
  timeout: number,
  look: () => Promise<Found | undefined | false>,
): Promise<Found | undefined> {
  const deadline = performance.now() + timeout;
  for (let pause = 10; ; pause = Math.min(pause * 1.5, 100)) {
    const found = await look().catch((error) => (lostDocument(error) ? undefined : Promise.reject(error)));
    if (found) return found;
    if (performance.now() >= deadline) return undefined;
    await sleep(pause, undefined, { signal });
  }
}

/** As `poll`, for a wait: the page's clock may jump meanwhile. */
export const pollSettling: typeof poll = (context, timeout, look) =>
  context.whileSettling(poll(context, timeout, look));

/** The first visible match, in the page or a frame. With `hiddenToo`, failing that, the first of any. */
export async function firstMatch(page: Page, selector: string, hiddenToo = false): Promise<Locator | undefined> {
  const [shown] = await matches(page, selector, true);
  return (shown ?? (hiddenToo ? (await matches(page, selector, false))[0] : undefined))?.all.first();
}

/** Waits for the target and calls `use` with it and the time that is left. Running out of time is explained. */
export async function withTarget<Result>(
  context: ActionContext,
  { selector, timeout, hiddenToo }: { selector: string; timeout: number; hiddenToo?: boolean },
  use: (target: Locator, options: { timeout: number }) => Promise<Result>,
): Promise<Result> {
  const started = performance.now();
  const target = await poll(context, timeout, () => firstMatch(context.page, selector, hiddenToo));
  try {
    // A target that came at the last moment still gets the few frames that Playwright's checks take.
    const left = Math.max(timeout - (performance.now() - started), Math.min(timeout, 500));
    if (target) return await use(target, { timeout: left });
  } catch (error) {
    if (toError(error).name !== 'TimeoutError') throw error;
  }
  throw new Error(await context.explain(selector, timeout));
}
