import type { Download, Page } from 'playwright';
import { type Action, type ActionOf, allActions } from '../../core/action.js';
import type { Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import type { ActionContext, StepTools } from '../../page-actions/context.js';
import { askFrames, lostDocument } from '../../page-actions/locate.js';
import { callAgent, type Evaluate, inFrame } from './agent.js';
import { Changes } from './changes.js';
import { explain } from './explain.js';
import type { HungUrls } from './hung-urls.js';
import { adviceFor, reportIncomplete, shortUrl } from './incomplete.js';
import type { Listen } from './listen.js';
import { Matches } from './matches.js';
import { Navigations } from './navigations.js';
import type { RenderPlan } from './plan.js';
import { Requests } from './requests.js';
import { scroll } from './scroll.js';
import { type Settled, Settler, type Settling } from './settle.js';
import { stepTools } from './step-tools.js';

export interface LivePageParts {
  page: Page;
  /** The quickest way into the main frame. */
  evaluate: Evaluate;
  plan: RenderPlan;
  runtime: Runtime;
  hungUrls: HungUrls;
  signal: AbortSignal;
  timeLeft(): number;
  on: Listen;
  onDownload(download: Download): void;
}

/** A wait that has not held after this long may be waiting for a timer, so the page's clock starts to jump. */
const JUMP_AFTER = 250;

/** The page of one visit, as its actions and its reading see it. */
export class LivePage implements ActionContext {
  readonly page: Page;
  readonly plan: RenderPlan;
  readonly request: Request;
  readonly runtime: Runtime;
  readonly signal: AbortSignal;
  readonly timeLeft: () => number;
  readonly changes: Changes;
  readonly navigations: Navigations;
  readonly requests: Requests;
  readonly settler: Settler;
  /** The kinds of work that it was left with. */
  readonly incomplete = new Set<string>();
  readonly evaluate: Evaluate;
  readonly tools: StepTools;
  readonly #matches: Matches;

  constructor({ page, evaluate, plan, runtime, hungUrls, signal, timeLeft, on, onDownload }: LivePageParts) {
    const limits = runtime.settings.settle;
    const changes = new Changes(signal);
    const navigations = new Navigations(on, changes, onDownload);
    const requests = new Requests(on, plan.request.url, limits, changes, hungUrls);
    this.page = page;
    this.plan = plan;
    this.request = plan.request;
    this.runtime = runtime;
    this.signal = signal;
    this.timeLeft = timeLeft;
    this.changes = changes;
    this.navigations = navigations;
    this.requests = requests;
    this.settler = new Settler({ page, evaluate, limits, requests, navigations, changes, signal, timeLeft });
    this.evaluate = evaluate;
    this.#matches = new Matches(on);
    this.#matches.watch(allActions(plan.actions));
    this.tools = stepTools(this, on);
  }

  timeToSpare(): number {
    return this.timeLeft() - Math.min(this.plan.timeout / 4, 3000);
  }

  noteInput(): void {
    this.requests.noteInput();
    this.settler.renew();
  }

  noteWaitHeld(): void {
    this.requests.noteWaitHeld();
  }

  /** Settles within the time that the try can spare. Whoever sets a `timeout` of their own deals with its passing. */
  async settleWith({ timeout: own, ...options }: Partial<Settling>): Promise<Settled> {
    const { settle: limits } = this.runtime.settings;
    const timeout = Math.max(0, Math.min(own ?? limits.timeout, this.timeToSpare()));
    const settled = await this.settler.settle({ ...options, timeout });
    const { unsettled } = settled;
    // Until the page is read, what it was left with may yet end.
    if (unsettled && options.read)
      this.warn(`settle.${unsettled.reason}`, adviceFor(unsettled, timeout, limits.maxRequest));
    return settled;
  }

  async settle(timeout?: number, { brief = false } = {}): Promise<string | undefined> {
    const { unsettled } = await this.settleWith({ timeout, pause: brief ? 'brief' : 'whole' });
    return unsettled?.reason === 'timeout' ? shortUrl(unsettled.detail) : undefined;
  }

  async whileSettling<Result>(wait: Promise<Result>): Promise<Result> {
    const held = new AbortController();
    let settling: Promise<unknown> | undefined;
    let hadItsTime = false;
    const timer = setTimeout(() => {
      settling = this.settleWith({ signal: held.signal }).then(
        () => {
          hadItsTime = !held.signal.aborted;
        },
        // The wait meets the same fault.
        () => {},
      );
    }, JUMP_AFTER);
    try {
      return await wait;
    } finally {
      clearTimeout(timer);
      held.abort();
      this.changes.announce();
      await settling;
      if (hadItsTime) this.settler.renew();
    }
  }

  async waitFor(
    { selector, state, count }: ActionOf<'waitFor'>,
    timeout: number,
  ): ReturnType<ActionContext['waitFor']> {
    const main = this.page.mainFrame();
    const deadline = performance.now() + timeout;
    for (;;) {
      this.signal.throwIfAborted();
      if (this.navigations.isNavigating(main)) await this.navigations.arrival(main, this.timeLeft());
      const wait = { selector, state, count, timeout: deadline - performance.now() };
      const outcome = await callAgent(this.evaluate, 'waitFor', wait).catch((error) =>
        lostDocument(error) ? undefined : Promise.reject(error),
      );
      if (outcome === 'leaving') await this.settler.followNavigation();
      else if (outcome && !this.navigations.isNavigating(main)) return outcome;
    }
  }

  watchMatches(actions: readonly Action[]): () => void {
    return this.#matches.watch(actions);
  }

  lastMatch(action: Action): ReturnType<ActionContext['lastMatch']> {
    return this.#matches.get(action);
  }

  scroll(action: ActionOf<'scroll'>, timeout: number): Promise<unknown> {
    return scroll(this, action, timeout);
  }

  explain(selector: string, waited: number): Promise<string> {
    return explain(this.page, selector, waited);
  }

  async digest(): Promise<number> {
    const digests = await askFrames(this.page, (frame) => callAgent(inFrame(frame), 'digest', this.plan.pictures));
    return digests.reduce((sum, digest) => sum + digest, 0);
  }

  warn(kind: string, message: string): void {
    if (this.incomplete.has(kind)) return;
    if (this.incomplete.add(kind).size === 1) this.runtime.stats.inc('pages.incomplete');
    reportIncomplete(this.runtime, this.request, kind, message);
  }
}
