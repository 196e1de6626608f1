import type { Locator, Page } from 'playwright';
import type { Action, ActionName, ActionOf, ActionResult } from '../core/action.js';
import type { Request } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';

/** A text, a link's target or an image's source that a page shows. */
export type Piece = [
  /** Equal for the pieces at one place in the document. */
  place: number,
  /** Equal for the pieces at the same place in each row of a list. */
  column: number,
  text: string,
  /** It is in a table or a grid, where `column` is the cell's own. */
  isInCell: boolean,
];

/** The calls into a page that steps need. */
export interface StepTools {
  /** What the page and its frames show. */
  pieces(): Promise<Piece[]>;
  /** Drops the rows that `scroll` has collected. */
  forgetCollected(): Promise<void>;
  /** Begins to note the page's fetches that fail. The function describes one that matters, by whether the page `changed`. */
  watchFailures(): (changed: boolean) => string | undefined;
  /** Whether the page shows that the control is not to be used. */
  isDisabled(control: Locator): Promise<boolean>;
  /** Notes the visible matches, so that each can be found again. */
  listMatches(selector: string): Promise<MatchList>;
}

/** The matches that a selector once had. */
export interface MatchList {
  readonly length: number;
  /** The element that is that match now. With `byPosition`, its place is enough in a list of the same length. */
  find(index: number, byPosition: boolean): Promise<Locator | undefined>;
  /** Whether the page has gone to another document, or to another URL at which the matches are not on show. */
  hasLeft(): Promise<boolean>;
  /** Whether a router has drawn the list anew, and so may have forgotten what it showed. */
  wasRedrawn(): boolean;
  /** Goes back, as the browser's button does. */
  goBack(): Promise<void>;
  /** Whether a pointer can reach it. */
  isReachable(match: Locator): Promise<boolean>;
  /** Sends it the events of a click. */
  press(match: Locator): Promise<void>;
  /** Where a click on it leads, if anywhere. The page is kept from going there, where it can be. */
  destinationOf(match: Locator, timeout: number): Promise<string | undefined>;
  /** Gives matches their `href`, and tells how many of them it found. */
  link(links: [index: number, href: string][]): Promise<number>;
}

/** The loaded page, as actions see it. */
export interface ActionContext {
  readonly page: Page;
  readonly request: Request;
  readonly runtime: Runtime;
  readonly tools: StepTools;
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
  /** Has `lastMatch` follow these actions, until the function that it returns is called. */
  watchMatches(actions: readonly Action[]): () => void;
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
export interface ActionCall {
  context: ActionContext;
  timeout: number;
  /** When the previous action began, by `performance.now()`. */
  since: number;
  /** Set by an action that has typed into a password field. */
  password?: boolean;
  /** The results of the actions that this one runs itself. */
  results: ActionResult[];
  /** Runs actions as a part of this one, and throws if one fails. A wait for a request counts those `since` then. */
  run(actions: readonly Action[], since?: number): Promise<ActionResult[]>;
  /** The results of the actions before it. */
  earlier: readonly ActionResult[];
  /** Another action runs it, so `earlier` is not all that the page has been through. */
  isInner?: boolean;
  /** Does a `paginate` or `clickEach`. */
  stepper?: Stepper;
}

/** Takes a page from one of its states to the next. */
export interface Stepper {
  /** Goes to the step that is due, and runs its actions. After a failure it can be called again. */
  perform(turn: ActionCall): Promise<void>;
}

/** Does one kind of action. What it returns is the result's `value`; what it throws, the `error`. */
export type Performers<Name extends ActionName> = {
  [One in Name]: (action: ActionOf<One>, step: ActionCall) => Promise<unknown>;
};

/** Follows a page's actions, to show them or to keep evidence. */
export interface ActionObserver {
  before?(action: Action, index: number, context: ActionContext): unknown;
  after?(result: ActionResult, index: number, context: ActionContext): unknown;
  /** For a required action: `retry` runs it again, `skip` goes on to the next, `fail` lets the failure stand. */
  failed?(result: ActionResult, index: number, context: ActionContext): Promise<'retry' | 'skip' | 'fail'>;
}
