import type { ElementHandle, Frame, Locator } from 'playwright';
import type { ActionOf } from '../../core/action.js';
import { UsageError } from '../../core/errors.js';
import { askFrames, lostDocument, matches, poll, seconds } from '../../page-actions/locate.js';
import type { Agent } from '../injected/agent.js';
import type { Bounds, Ending } from '../injected/scroll/scroller.js';
import type { Progress } from '../injected/scroll/scrolling.js';
import { agentOf, callAgent, inFrame } from './agent.js';
import { shortUrl } from './incomplete.js';
import type { LivePage } from './live-page.js';

/** With no `maxSteps`, a feed may grow this often. Steps through a list of fixed height are not counted. */
const MAX_LOADS = 100;

type Outcome = Omit<Progress, 'next'> & { ended: Ending };

/** The first match or, of rows, the middle one: the first may be a header, outside the box that scrolls. */
async function find(
  live: LivePage,
  selector: string | undefined,
  timeout: number,
  share = 0,
): Promise<ElementHandle | undefined> {
  if (selector === undefined) return undefined;
  const first = async (visible: boolean) => (await matches(live.page, selector, visible))[0];
  const found = await poll(live, timeout, async () => (await first(true)) ?? first(false));
  if (!found) throw new Error(await live.explain(selector, timeout));
  return (await found.all.nth(Math.floor(found.count * share)).elementHandle({ timeout })) ?? undefined;
}

/** Plain CSS is matched inside the page, with no round trip for each move. These selectors need Playwright. */
async function slowSelectors(
  frame: Frame,
  { until, collect }: ActionOf<'scroll'>,
): Promise<{ until?: string; rows?: Locator }> {
  const probe = (selector: string): Promise<{ count: number; deep: boolean }> =>
    callAgent(inFrame(frame), 'probe', selector);
  const rows = collect === undefined ? undefined : frame.locator(collect);
  const [ending, listing] = [until && (await probe(until)), collect && (await probe(collect))];
  return {
    until: ending && (ending.count < 0 || ending.deep || frame.parentFrame()) ? until : undefined,
    rows:
      listing && (listing.count <= 0 || (listing.deep && listing.count !== (await rows?.count()))) ? rows : undefined,
  };
}

/** Has the page make its moves, and lets it settle after each. */
async function scrollFrame(
  live: LivePage,
  frame: Frame,
  action: ActionOf<'scroll'>,
  { timeout, ...target }: { timeout: number; container?: ElementHandle; row?: ElementHandle },
): Promise<Outcome> {
  const { page, plan, runtime } = live;
  const { until, collect, key, direction, maxSteps } = action;
  const slow = await slowSelectors(frame, action);
  const bounds: Bounds = {
    ms: live.timeToSpare(),
    steps: maxSteps ?? Number.MAX_SAFE_INTEGER,
    loads: maxSteps ? Number.MAX_SAFE_INTEGER : MAX_LOADS,
    maxSize: plan.maxSize / 2,
    until: slow.until ? undefined : until,
    pictures: plan.pictures,
  };
  const course = { ...target, collect, key, direction, bounds, visibleOnly: plan.visibleOnly };
  await (await agentOf(frame)).evaluate((own, given) => own.beginScroll(given as never), course);

  const evaluate = frame.parentFrame() ? inFrame(frame) : live.evaluate;
  const maxRequest = Math.max(runtime.settings.settle.maxRequest, action.timeout ?? 0);
  const goOn = async (busy?: string): Promise<Progress | null> => {
    await slow.rows?.evaluateAll((all) => (Reflect.get(window, '__renderCrawl') as Agent).handRows(all));
    const hasArrived = slow.until !== undefined && (await matches(page, slow.until, true)).length > 0;
    live.noteInput();
    return callAgent(evaluate, 'scroll', { busy, hasArrived });
  };
  let tally: Omit<Progress, 'next'> = { steps: 0, moved: false };
  for (let busy: string | undefined; ; ) {
    const progress = await goOn(busy).catch((error) => (lostDocument(error) ? null : Promise.reject(error)));
    if (!progress) return { ...tally, ended: 'end' };
    const { next, ...counts } = progress;
    tally = counts;
    if ('ended' in next) {
      if (next.ended !== 'stuck') return { ...tally, ended: next.ended };
      if (live.timeToSpare() <= 0) return { ...tally, ended: 'timeout' };
      throw new Error(`a step was still waiting for ${next.busy} after ${seconds(timeout)}. Give it a longer timeout.`);
    }
    // A slow batch, or a page that looks at its position on a beat, gets all its time before the list counts as whole.
    const settling = next.wait === 'last' ? { timeout: action.timeout } : { timeout, maxRequest, pause: next.wait };
    const { unsettled } = await live.settleWith(settling);
    busy = unsettled?.reason === 'timeout' ? shortUrl(unsettled.detail) : undefined;
  }
}

/** Scrolls the page, a box or a frame until nothing new comes, and says so if a bound came first. */
export async function scroll(live: LivePage, action: ActionOf<'scroll'>, timeout: number): Promise<unknown> {
  const { page } = live;
  if (action.key && !action.collect)
    throw new UsageError('scroll({ key }) names the rows of collect. Give it collect too.');
  const container = await find(live, action.container, timeout);
  const match = await find(live, action.collect, timeout, 0.5);
  const frame = (await (container ?? match)?.ownerFrame()) ?? page.mainFrame();
  const row = (await match?.ownerFrame()) === frame ? match : undefined;
  let outcome = await scrollFrame(live, frame, action, { timeout, container, row });
  // A page that is only a shell around a frame has nothing of its own to scroll.
  if (outcome.ended === 'end' && !outcome.moved && !container && !row) {
    const tall = await askFrames(page, async (one) =>
      (await one.evaluate(() => innerHeight > 100 && document.documentElement.scrollHeight > innerHeight)) ? [one] : [],
    );
    const inner = tall.flat().find((one) => one !== frame);
    if (inner) outcome = await scrollFrame(live, inner, action, { timeout });
  }

  const { steps, ended, collected, hasKey } = outcome;
  if (action.key && collected && !hasKey) {
    throw new Error(`no row has the key '${action.key}'. Give the name of an attribute, or a selector within a row.`);
  }
  const warnings: Partial<Record<Ending, string | false>> = {
    maxSteps: !action.maxSteps && `scroll() stopped at its cap of ${MAX_LOADS} loads. Give it maxSteps or until.`,
    timeout: `scroll() stopped after ${steps} steps, when time ran out. Raise timeout, or give it maxSteps or until.`,
    maxSize: 'scroll() stopped when its rows had filled half of maxSize. Raise maxSize.',
  };
  const warning = warnings[ended];
  if (warning) live.warn(`scroll.${ended}`, warning);
  return { steps, ended, ...(collected === undefined ? {} : { collected }) };
}
