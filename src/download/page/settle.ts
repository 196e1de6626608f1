// Node's half of settling. It sees the requests, and moves the clocks of all frames together when none is open.
import type { Frame, Page } from 'playwright';
import type { Settings } from '../../core/settings/schema.js';
import { lostDocument } from '../../page-actions/locate.js';
import { within } from '../../util/deadline.js';
import type { Report } from '../injected/agent.js';
import type { Pause } from '../injected/scroll/pace.js';
import type { SettleStep } from '../injected/settle/step.js';
import type { Read } from '../injected/snapshot/snapshot.js';
import { callAgent, type Evaluate, inFrame } from './agent.js';
import type { Changes } from './changes.js';
import type { Navigations } from './navigations.js';
import type { Requests } from './requests.js';

export interface Settling {
  /** Real milliseconds. */
  timeout: number;
  /** The default is `whole`. The others wait only for what the last input has started. */
  pause?: Pause;
  /** In a pause that is not whole, how long a request is waited for. */
  maxRequest?: number;
  /** Read the main frame at the end. */
  read?: Read;
  /** Ends it early. */
  signal?: AbortSignal;
}

/** Why a page was not finished, and what it was waiting for. */
export interface Unsettled {
  reason: 'timeout' | 'request' | 'task' | 'spinner' | 'growing';
  detail: string;
}

export interface Settled {
  report: Report;
  unsettled?: Unsettled;
}

export interface SettlerParts {
  page: Page;
  /** The quickest way into the main frame. */
  evaluate: Evaluate;
  limits: Settings['settle'];
  requests: Requests;
  navigations: Navigations;
  changes: Changes;
  signal: AbortSignal;
  timeLeft(): number;
}

/** The page's own time in each kind of pause, where that is less than `settle.maxTimer`. */
const HORIZONS: Record<Pause, number> = { glance: 20, brief: 1000, whole: Number.POSITIVE_INFINITY };
/** The least that a clock is moved by. It is as far as a clock gets ahead of a request that a timer has just sent. */
const STRIDE = 50;
/** A frame or a worker that takes longer than this to answer is at work. */
const ANSWER_TIMEOUT = 250;
const MAX_FRAMES = 100;

const least = (times: (number | undefined)[]): number => Math.min(...times.map((time) => time ?? Infinity));

export class Settler {
  /** The version of the requests at which the page last got its own time anew. */
  #renewedAt?: number;
  /** The calls that frames have yet to answer, and since when. */
  readonly #unanswered = new Map<Frame, number>();

  constructor(private readonly parts: SettlerParts) {}

  /** The page has had input, and gets its own time anew. */
  renew(): void {
    this.#renewedAt = undefined;
  }

  async settle({ timeout, pause = 'whole', maxRequest, read, signal }: Settling): Promise<Settled> {
    const { page, requests, navigations, changes, limits, timeLeft } = this.parts;
    const deadline = performance.now() + timeout;
    const brief = pause !== 'whole';
    const base = { limits: this.#limits(pause), undrawn: pause === 'glance' };
    let [first, jump, busy, hasNewPoll] = [true, 0, undefined as string | undefined, false];

    while (!signal?.aborted) {
      this.parts.signal.throwIfAborted();
      if (navigations.isNavigating(page.mainFrame())) await navigations.arrival(page.mainFrame(), timeLeft());
      const { awaited, overdue, polling } = requests.outstanding(brief ? (maxRequest ?? limits.maxRequest) : undefined);
      if (performance.now() >= deadline) return this.#giveUp(brief, awaited ?? overdue ?? busy, read);
      if (awaited) {
        requests.repeats.timePasses(false);
        jump = 0;
        await this.#awaitRequests();
        continue;
      }

      const { version, polls } = requests;
      const renew = this.#renewedAt !== version;
      const step: SettleStep = {
        ...base,
        first,
        renew,
        jump: renew || polling ? 0 : jump,
        polling: polling || hasNewPoll,
        overdue: !!overdue,
      };
      [first, this.#renewedAt] = [false, version];
      const frames = page.frames().filter((frame) => frame.parentFrame());
      const isAlone = frames.length === 0 && page.workers().length === 0;
      const [main, ...others] = await Promise.all([
        this.#step(page.mainFrame(), { ...step, read: isAlone ? read : undefined }),
        ...frames.slice(0, MAX_FRAMES).map((frame) => this.#stepFrame(frame, step)),
      ]);
      const all = [main, ...others];
      const next = least(all.map((one) => one.next));
      jump = 0;
      // A page that has sent a poll meanwhile was not told to wait for it.
      hasNewPoll = !step.polling && requests.polls !== polls;
      busy = all.find((one) => one.busy)?.busy;
      // A message may be on its way from one frame to another.
      const isTalking = frames.length > 0 && next > STRIDE && all.some((one) => one.stirred);
      if (busy || isTalking || requests.version !== version || navigations.isNavigating(page.mainFrame())) continue;

      if (next === Number.POSITIVE_INFINITY) {
        busy = isAlone ? undefined : await this.#busyWorker();
        if (busy) this.renew();
        if (busy || hasNewPoll || requests.version !== version) continue;
        const report = read && !main.snapshot ? await this.read(page.mainFrame(), read) : main;
        return { report, unsettled: leftOver(all, overdue) };
      }
      requests.repeats.timePasses(true);
      busy = all.some((one) => one.next !== undefined && !one.realTime) ? 'a timer' : undefined;
      const mayJump = requests.repeats.mayJump(brief ? 'inAll' : 'sinceInput') && !all.some((one) => one.realTime);
      if (mayJump) jump = Math.max(next, STRIDE);
      else await changes.next(Math.max(next, STRIDE));
    }
    return { report: {} };
  }

  /** Reads a frame as it stands, once it has been parsed. Half a document is never read, so the caller has to end this. */
  async read(frame: Frame, read: Read): Promise<Report> {
    const { navigations, signal, timeLeft } = this.parts;
    for (;;) {
      signal.throwIfAborted();
      if (navigations.isNavigating(frame)) await navigations.arrival(frame, timeLeft());
      const report = await this.#step(frame, { limits: this.#limits('brief'), last: true, read });
      if (report.snapshot && !navigations.isNavigating(frame)) return report;
      if (!report.busy) await this.parts.changes.next(STRIDE);
    }
  }

  /** Waits for a navigation that the main frame has announced. */
  async followNavigation(): Promise<void> {
    await this.#step(this.parts.page.mainFrame(), { limits: this.#limits('brief'), last: true });
  }

  /** One call into a frame. A document that is on its way out counts as busy. */
  async #step(frame: Frame, step: SettleStep & { read?: Read }): Promise<Report> {
    const { navigations, timeLeft } = this.parts;
    const [from, url] = [navigations.documentOf(frame), frame.url()];
    const call = { ...step, refresh: from?.headers().refresh };
    const report = await callAgent(this.#into(frame), 'step', call).catch((error): Report | Promise<never> =>
      lostDocument(error) && !frame.isDetached() ? { busy: 'a navigation' } : Promise.reject(error),
    );
    if (!report.leaving) return report;
    await navigations.arrival(frame, timeLeft(), { from, url, where: report.leaving });
    return { busy: 'a navigation' };
  }

  #into(frame: Frame): Evaluate {
    return frame.parentFrame() ? inFrame(frame) : this.parts.evaluate;
  }

  #limits(pause: Pause): SettleStep['limits'] {
    const { maxTimer, timeout, maxRequest } = this.parts.limits;
    const horizon = Math.min(maxTimer, HORIZONS[pause]);
    return { horizon, timeout: Math.max(timeout, horizon), maxRequest, brief: pause !== 'whole' };
  }

  /** Only the page knows of the requests that will never be reported as ended, so it is asked when nothing else happens. */
  async #awaitRequests(): Promise<void> {
    const { page, requests, changes } = this.parts;
    const { version } = requests;
    await changes.next();
    if (requests.version !== version || !requests.hasOpenScript) return;
    const ask = async (frame: Frame): Promise<void> =>
      requests.untrack(await callAgent(this.#into(frame), 'untracked', undefined));
    const asked = Promise.allSettled(page.frames().slice(0, MAX_FRAMES).map(ask));
    await within(ANSWER_TIMEOUT, asked, () => new Error('late')).catch(() => {});
  }

  /** An inner frame may hang or go away without failing the page. */
  async #stepFrame(frame: Frame, step: SettleStep): Promise<Report> {
    const since = this.#unanswered.get(frame);
    if (since !== undefined) return performance.now() - since < this.parts.limits.maxRequest ? { busy: 'a frame' } : {};
    // Its request is waited for with the others.
    if (this.parts.navigations.isNavigating(frame) || frame.url() === '') return {};
    this.#unanswered.set(frame, performance.now());
    const answer = this.#step(frame, step)
      .catch((): Report => ({}))
      .finally(() => this.#unanswered.delete(frame));
    const report = await within(ANSWER_TIMEOUT, answer, () => new Error('late')).catch(() => ({ busy: 'a frame' }));
    // A frame's document that has had its time is reported when the frame is read.
    return report.busy === 'the document' && step.overdue ? {} : report;
  }

  /** A worker answers us only between its own tasks. */
  async #busyWorker(): Promise<string | undefined> {
    const answers = this.parts.page.workers().map((worker) => worker.evaluate('0').catch(() => {}));
    return within(ANSWER_TIMEOUT, Promise.all(answers), () => new Error('late')).then(
      () => undefined,
      () => 'a worker',
    );
  }

  async #giveUp(brief: boolean, busy: string | undefined, read: Read | undefined): Promise<Settled> {
    const { page, requests } = this.parts;
    if (!brief) requests.noteHung();
    const { leftover } = brief
      ? ({} as Report)
      : await this.#step(page.mainFrame(), { limits: this.#limits('whole'), last: true });
    const report = read ? await this.read(page.mainFrame(), read) : {};
    return { report, unsettled: busy ? { reason: 'timeout', detail: busy } : leftOver([{ leftover }]) };
  }
}

function leftOver(reports: Report[], overdue?: string): Unsettled | undefined {
  if (overdue) return { reason: 'request', detail: overdue };
  const task = reports.find((one) => one.unfinished)?.unfinished;
  if (task) return { reason: 'task', detail: task };
  const reason = reports.find((one) => one.leftover)?.leftover;
  return reason && { reason, detail: '' };
}
