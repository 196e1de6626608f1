import type { ElementHandle, Frame } from 'playwright';
import { askFrames, firstMatch, lostDocument, matches, poll, seconds } from '../../actions/locate.js';
import type { ActionOf } from '../../core/action.js';
import type { Agent } from '../injected/agent.js';
import type { Leg, Progress } from '../injected/scroll/scroller.js';
import { agentOf, callAgent, inFrame } from './agent.js';
import { shortUrl } from './incomplete.js';
import type { LivePage } from './live-page.js';

/** With no `maxSteps`, a feed may grow this often. Steps through a list of fixed height are not counted. */
const MAX_LOADS = 100;

interface Tally {
  steps: number;
  loads: number;
  moved: boolean;
  /** Whether the page itself counted the last move as a step. */
  stepped?: boolean;
  collected?: number;
}

type Ending = Exclude<Progress['ended'], 'bottom' | undefined>;

async function find(live: LivePage, selector: string | undefined, timeout: number): Promise<ElementHandle | undefined> {
  if (selector === undefined) return undefined;
  const found = await poll(live, timeout, () => firstMatch(live.page, selector, true));
  if (!found) throw new Error(await live.explain(selector, timeout));
  return (await found.elementHandle({ timeout })) ?? undefined;
}

/** Has the page make its moves, and lets it settle after each. Gives nothing once its document has gone. */
async function runLeg(
  live: LivePage,
  frame: Frame,
  limits: { timeout: number; maxRequest: number },
  leg: Leg,
): Promise<(Progress & { collected?: number }) | undefined> {
  const evaluate = frame.parentFrame() ? inFrame(frame) : live.evaluate;
  for (let call: Parameters<Agent['scroll']>[0] = { leg }; ; ) {
    live.noteInput();
    const next = await callAgent(evaluate, 'scroll', call).catch((error) =>
      lostDocument(error) ? undefined : Promise.reject(error),
    );
    if (typeof next !== 'string') return next ?? undefined;
    const { unsettled } = await live.settleWith({ ...limits, pause: next });
    call = { busy: unsettled?.reason === 'timeout' ? shortUrl(unsettled.detail) : undefined };
  }
}

async function scrollFrame(
  live: LivePage,
  frame: Frame,
  { until, collect, maxSteps, timeout: ownTimeout }: ActionOf<'scroll'>,
  { timeout, tally, ...start }: { timeout: number; tally: Tally; container?: ElementHandle; row?: ElementHandle },
): Promise<Ending> {
  const { page, plan, runtime } = live;
  await (await agentOf(frame)).evaluate((own, given) => own.beginScroll(given as never), { ...start, collect });

  // Plain CSS is matched inside the page, with no round trip for each move.
  const probe = (selector: string): Promise<{ count: number; deep: boolean }> =>
    callAgent(inFrame(frame), 'probe', selector);
  const rows = collect === undefined ? undefined : frame.locator(collect);
  const [ending, listing] = [until && (await probe(until)), collect && (await probe(collect))];
  const slowUntil = ending && (ending.count < 0 || ending.deep || frame !== page.mainFrame()) ? until : undefined;
  const slowRows =
    listing && (listing.count <= 0 || (listing.deep && listing.count !== (await rows?.count()))) ? rows : undefined;

  for (let first = true; ; first = false) {
    const gained = await slowRows?.evaluateAll((all) => (Reflect.get(window, '__renderCrawl') as Agent).takeRows(all));
    if (gained && !first && !tally.stepped) tally.steps++;
    if (slowUntil && (await matches(page, slowUntil, true)).length > 0) return 'until';
    const maxRequest = Math.max(runtime.settings.settle.maxRequest, ownTimeout ?? 0);
    const progress = await runLeg(
      live,
      frame,
      { timeout, maxRequest },
      {
        ms: live.timeToSpare(),
        steps: (maxSteps ?? Number.MAX_SAFE_INTEGER) - tally.steps,
        loads: maxSteps ? Number.MAX_SAFE_INTEGER : MAX_LOADS - tally.loads,
        maxSize: plan.maxSize / 2,
        until: slowUntil ? undefined : until,
        collect: slowRows ? undefined : collect,
        single: Boolean(slowUntil || slowRows),
        pictures: plan.pictures,
      },
    );
    if (!progress) return 'end';
    tally.steps += progress.steps;
    tally.loads += progress.loads;
    tally.moved ||= progress.moved;
    tally.stepped = progress.steps > 0;
    tally.collected = progress.collected;
    const { ended, busy } = progress;
    if (ended === 'stuck') {
      throw new Error(`a step was still waiting for ${busy} after ${seconds(timeout)}. Give it a longer timeout.`);
    }
    if (ended === 'bottom') {
      // A slow batch, or a page that looks at its position on a beat, gets all its time before the list counts as whole.
      live.noteInput();
      await live.settle(ownTimeout);
    } else if (ended) return ended;
  }
}

/** Scrolls the page, a box or a frame until nothing new comes, and says so if a bound came first. */
export async function scroll(live: LivePage, action: ActionOf<'scroll'>, timeout: number): Promise<unknown> {
  const { page } = live;
  const container = await find(live, action.container, timeout);
  const row = await find(live, action.collect, timeout);
  const frame = (await (container ?? row)?.ownerFrame()) ?? page.mainFrame();
  const tally: Tally = { steps: 0, loads: 0, moved: false };
  let ended = await scrollFrame(live, frame, action, { timeout, tally, container, row: container ? undefined : row });
  // A page that is only a shell around a frame has nothing of its own to scroll.
  if (ended === 'end' && !tally.moved && !container && !row) {
    const tall = await askFrames(page, async (one) =>
      (await one.evaluate(() => innerHeight > 100 && document.documentElement.scrollHeight > innerHeight)) ? [one] : [],
    );
    const inner = tall.flat().find((one) => one !== frame);
    if (inner) ended = await scrollFrame(live, inner, action, { timeout, tally });
  }

  const { steps, collected } = tally;
  const warnings: Partial<Record<Ending, string | false>> = {
    maxSteps: !action.maxSteps && `scroll() stopped at its cap of ${MAX_LOADS} loads. Give it maxSteps or until.`,
    timeout: `scroll() stopped after ${steps} steps, when time ran out. Raise timeout, or give it maxSteps or until.`,
    maxSize: 'scroll() stopped when its rows had filled half of maxSize. Raise maxSize.',
  };
  const warning = warnings[ended];
  if (warning) live.warn(`scroll.${ended}`, warning);
  return { steps, ended, ...(collected === undefined ? {} : { collected }) };
}
