import type { Frame, Page } from 'playwright';
import { askFrames, lostDocument, seconds } from '../../actions/locate.js';
import type { Stage } from '../../actions/stage.js';
import type { Action, ActionOf } from '../../core/action.js';
import { within } from '../../core/deadline.js';
import { redactUrl } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import { printable } from '../../core/terminal-text.js';
import { urlMatcher } from '../../core/url-pattern.js';
import { callAgent, shortcuts, toolsOf } from './calls.js';
import { explain } from './explain.js';
import { idleWorkOf } from './idle-work.js';
import type { Plan, Report } from './in-page/agent.js';
import type { Left } from './in-page/leave.js';
import type { Limits, Unsettled } from './in-page/settle.js';
import { longPollsOf } from './long-polls.js';
import type { Matches } from './matches.js';
import { wantsPictures } from './prepare.js';
import { scroll } from './scroll.js';
import type { Traffic } from './traffic.js';

export interface Scene {
  page: Page;
  request: Request;
  runtime: Runtime;
  signal: AbortSignal;
  timeLeft(): number;
  traffic: Traffic;
  matches: Matches;
  /** The page settles before it is read, whatever its actions. */
  settles?: boolean;
  /** That settling skips timers and observers. */
  hasty?: boolean;
  /** Whether the tab is cleared after this, or its app left running. */
  after?: 'leave' | 'stay';
}

/** What a frame is given beyond its time to settle, before it is taken for hung. */
const FRAME_SLACK = 2000;

const shortUrl = (url: string): string =>
  printable(
    redactUrl(url)
      .replace(/[?#].*/s, '')
      .slice(0, 200),
  );

/** The page of one visit: each call into it, made again in whatever document a redirect or a click leads to. */
export class LivePage implements Stage {
  readonly page: Page;
  readonly request: Request;
  readonly runtime: Runtime;
  readonly signal: AbortSignal;
  /** What the page's reports have said of it. */
  readonly doubts = { unsettled: false, unchanged: false, undone: [] as string[] };
  /** What the last call found for the session, if it looked. */
  left?: Left;
  /** Whether an action that does more than wait has begun. */
  acted = false;
  readonly #warned = new Set<string>();

  constructor(readonly scene: Scene) {
    ({ page: this.page, request: this.request, runtime: this.runtime, signal: this.signal } = scene);
  }

  timeToSpare(): number {
    const whole = this.request.timeout ?? this.runtime.settings.timeout;
    return this.scene.timeLeft() - Math.min(whole / 4, 3000);
  }

  limits(timeout = this.runtime.settings.settle.timeout): Limits {
    const longPolls = longPollsOf(this.runtime).known;
    const idle = idleWorkOf(this.runtime).known;
    return {
      ...this.runtime.settings.settle,
      longPolls,
      idle,
      acted: this.acted,
      timeout: Math.max(0, Math.min(timeout, this.timeToSpare())),
    };
  }

  /** Carries out a plan in a frame. The plan's timeouts run on across navigations. */
  async watch(frame: Frame, plan: Plan): Promise<Report> {
    const { traffic, timeLeft } = this.scene;
    const { limits, waits } = plan;
    const started = performance.now();
    const spent = (): number => performance.now() - started;
    const patience = (): number => (frame.parentFrame() ? limits.timeout - spent() : timeLeft());
    const ignored = urlMatcher(limits.ignore);
    for (;;) {
      this.signal.throwIfAborted();
      if (traffic.isNavigating(frame)) await traffic.arrival(frame, patience());
      const [from, before] = [shortcuts.get(frame)?.backlog?.url ?? frame.url(), spent()];
      const report = await callAgent(frame, {
        ...plan,
        limits: { ...limits, timeout: limits.timeout - before, refresh: traffic.refreshOf(frame) },
        waits: waits?.map((wait) => ({ ...wait, timeout: wait.timeout - before })),
      }).catch((error) => (lostDocument(error) && !frame.isDetached() ? undefined : Promise.reject(error)));
      for (const trial of report?.trials ?? []) idleWorkOf(this.runtime).learn(trial);
      this.left = report?.left;
      this.doubts.unchanged ||= Boolean(report?.unchanged);
      if (report?.leaving) await traffic.arrival(frame, patience(), { from, where: report.leaving });
      if (report?.early) await traffic.change(25);
      if (!report || report.leaving || report.early || (traffic.isNavigating(frame) && patience() > 0)) continue;

      if (report.waits[0]) report.waits[0].elapsedMs += before;
      const loading = (): string | undefined => traffic.loadingScript(limits.timeout, ignored);
      const awaited = (): boolean => traffic.loadingScript(limits.maxRequest, ignored) !== undefined;
      if (!plan.settle || report.unsettled?.reason === 'timeout') return report;
      if (!(awaited() || report.outdated) || spent() >= limits.timeout) {
        const detail = loading();
        return detail ? { ...report, unsettled: { reason: 'request', detail } } : report;
      }
      while (awaited() && spent() < limits.timeout) await traffic.change(limits.timeout - spent());
    }
  }

  /** As `watch`, for an inner frame, which may hang or go away without failing the page. */
  watchFrame(frame: Frame, plan: Omit<Plan, 'limits'>, timeout?: number): Promise<Report | undefined> {
    const { maxRequest } = this.runtime.settings.settle;
    const limits = this.limits(Math.min(timeout ?? Number.POSITIVE_INFINITY, maxRequest));
    const late = (): Error => new Error('no answer');
    return within(limits.timeout + FRAME_SLACK, this.watch(frame, { ...plan, limits }), late).catch(() => undefined);
  }

  async settle(timeout?: number, { patient = false } = {}): Promise<string | undefined> {
    const main = this.page.mainFrame();
    const limits = { ...this.limits(timeout), patient };
    let { unsettled } = await this.watch(main, { limits, settle: true });
    const frames = this.runtime.settings.frames ? this.page.frames().filter((frame) => frame !== main) : [];
    if (frames.length > 0 && unsettled?.reason !== 'timeout') {
      await Promise.all(frames.map((frame) => this.watchFrame(frame, { settle: true }, timeout)));
      // A frame may have told the page to change.
      ({ unsettled } = await this.watch(main, { limits: this.limits(timeout), settle: true }));
    }
    // Whoever set a timeout of their own deals with its passing.
    if (timeout === undefined || unsettled?.reason !== 'timeout') this.report(unsettled, limits);
    return unsettled?.reason === 'timeout' ? shortUrl(unsettled.detail) : undefined;
  }

  async waitFor({ selector, state, count }: ActionOf<'waitFor'>, timeout: number): ReturnType<Stage['waitFor']> {
    const waits = [{ selector, state, count, timeout }];
    const report = await this.watch(this.page.mainFrame(), { limits: this.limits(), waits });
    const outcome = report.waits[0]?.outcome;
    return outcome === undefined || outcome === 'leaving' ? 'elsewhere' : outcome;
  }

  lastMatch(action: Action): ReturnType<Stage['lastMatch']> {
    return this.scene.matches.get(action);
  }

  scroll(action: ActionOf<'scroll'>, timeout: number): Promise<unknown> {
    return scroll(this, action, timeout);
  }

  explain(selector: string, waited: number): Promise<string> {
    return explain(this.page, selector, waited);
  }

  async digest(): Promise<number> {
    const pictures = wantsPictures(this.runtime);
    const digests = await askFrames(this.page, async (frame) =>
      (await toolsOf(frame)).evaluate((tools, wanted) => tools.digest(wanted), pictures),
    );
    return digests.reduce((sum, digest) => sum + digest, 0);
  }

  /** Tells the user why a page was used before it had settled. */
  report(unsettled: Unsettled | undefined, { timeout, maxRequest }: Limits): void {
    if (!unsettled) return;
    const isNew = unsettled.reason === 'request' && !this.#warned.has('settle.request');
    if (isNew) longPollsOf(this.runtime).stalled(unsettled.detail);
    const what = shortUrl(unsettled.detail);
    const messages: Record<Unsettled['reason'], string> = {
      timeout: `It was still waiting for ${what} after ${seconds(timeout)}. Begin its actions with a waitFor, or raise settle.timeout.`,
      request: `${what} had not answered. If it takes over ${seconds(maxRequest)}, raise settle.maxRequest; if it is a long poll, add it to settle.ignore.`,
      growing: 'A timer was still adding to it. To get more, use waitFor with a count.',
    };
    this.warn(`settle.${unsettled.reason}`, messages[unsettled.reason]);
  }

  warn(kind: string, message: string): void {
    if (this.#warned.has(kind)) return;
    this.#warned.add(kind);
    const { stats, log } = this.runtime;
    stats.tally('pages.incomplete', kind);
    const pages = stats.get(`pages.incomplete.${kind}`);
    const url = printable(redactUrl(this.request.url).slice(0, 200));
    log[pages === 1 ? 'warn' : 'debug']('%s', `${url} may be incomplete. ${message}`);
    const which = pages === 1 ? url : `${pages} pages, such as ${url},`;
    this.runtime.note(`incomplete.${kind}`, `${which} may be incomplete. ${message}`);
  }
}
