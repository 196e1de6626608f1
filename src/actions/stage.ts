import type { Page } from 'playwright';
import type { Action, ActionName, ActionOf, ActionResult } from '../core/action.js';
import type { Request } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';

/** The loaded page, as actions see it. */
export interface Stage {
  readonly page: Page;
  readonly request: Request;
  readonly runtime: Runtime;
  /** Aborts when the try is over. */
  readonly signal: AbortSignal;
  /** The milliseconds that may be used and still leave time to read the page. */
  timeToSpare(): number;
  /**
   * Waits for the page and its frames to settle. If `timeout` comes first, says what they were still doing.
   * `brief` waits only for what the last input has started, and is for one step of many.
   */
  settle(timeout?: number, options?: { brief: boolean }): Promise<string | undefined>;
  /** Lets the page's clock jump, as in settling, until `wait` has ended. */
  whileSettling<Result>(wait: Promise<Result>): Promise<Result>;
  /** Call it with each input: the page gets its own time anew. */
  noteInput(): void;
  /** One of the spider's own waits has held. */
  noteWaitHeld(): void;
  /** Waits inside the page. `unsure` has to hold once it has settled, and `elsewhere` needs Playwright's engine. */
  waitFor(action: ActionOf<'waitFor'>, timeout: number): Promise<'met' | 'unsure' | 'timeout' | 'elsewhere'>;
  /** The last request or response that matched the action's pattern. */
  lastMatch(action: Action): { at: number; url: string; status?: number } | undefined;
  scroll(action: ActionOf<'scroll'>, timeout: number): Promise<unknown>;
  /** A number that changes when the page's content does. */
  digest(): Promise<number>;
  /** Says why `selector` could not be used in `waited` milliseconds. */
  explain(selector: string, waited: number): Promise<string>;
  /** Tells the user that a page was cut short. Pages with the same `kind` share a line of the summary. */
  warn(kind: string, message: string): void;
}

/** One action's turn. */
export interface Step {
  stage: Stage;
  timeout: number;
  /** When the previous action began, by `performance.now()`. */
  since: number;
  /** Set by an action that has typed into a password field. */
  password?: boolean;
}

/** Does one kind of action. What it returns is the result's `value`; what it throws, the `error`. */
export type Performers<Name extends ActionName> = {
  [One in Name]: (action: ActionOf<One>, step: Step) => Promise<unknown>;
};

/** Follows a page's actions, to show them or to keep evidence. */
export interface ActionObserver {
  before?(action: Action, index: number, stage: Stage): unknown;
  after?(result: ActionResult, index: number, stage: Stage): unknown;
  /** For a required action: `retry` runs it again, `skip` goes on to the next, `fail` lets the failure stand. */
  failed?(result: ActionResult, index: number, stage: Stage): Promise<'retry' | 'skip' | 'fail'>;
}
