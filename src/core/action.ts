import type { UrlPattern } from './url-pattern.js';

/** What every action takes. */
export interface ActionOptions {
  /** Milliseconds; for an action that repeats, one step. The default is the setting `actionTimeout`. */
  timeout?: number;
  /** If it fails, the next action runs all the same. */
  optional?: boolean;
}

/** Code that runs in the page, where the spider's variables are out of reach: a function, or its source text. */
// biome-ignore lint/suspicious/noExplicitAny: an action written as plain data has no way to infer its argument
export type PageFunction<Arg = any> = string | ((arg: Arg) => unknown);

/** A path, or a file's name and content. */
export type UploadFile = string | { name: string; mimeType?: string; buffer: Uint8Array };

/** Each action's own fields, by its name. */
export interface ActionFields {
  waitFor: { selector: string; state?: 'attached' | 'detached' | 'visible' | 'hidden'; count?: number };
  wait: { ms: number };
  waitForUrl: { pattern: UrlPattern };
  waitForRequest: { pattern: UrlPattern };
  waitForResponse: { pattern: UrlPattern };
  waitForFunction: { fn: PageFunction; arg?: unknown };
  settle: Record<never, never>;
  click: { selector: string; repeat?: number | 'untilGone' };
  scroll: {
    container?: string;
    until?: string;
    maxSteps?: number;
    collect?: string;
    key?: string;
    direction?: 'down' | 'up' | 'right' | 'both';
  };
  fill: { selector: string; value: string };
  typeText: { selector: string; text: string };
  press: { key: string; selector?: string };
  select: { selector: string; value: string | string[] };
  check: { selector: string; checked?: boolean };
  hover: { selector: string };
  upload: { selector: string; files: UploadFile | UploadFile[] };
  evaluate: { fn: PageFunction; arg?: unknown };
  screenshot: { selector?: string; fullPage?: boolean };
  custom: { name: string; arg?: unknown };
  revealLinks: { selector: string };
  paginate: { selector: string; maxPages?: number; actions?: readonly Action[] };
  clickEach: { selector: string; max?: number; actions?: readonly Action[] };
}

export type ActionName = keyof ActionFields;
export type ActionOf<Name extends ActionName> = { action: Name } & ActionFields[Name] & ActionOptions;

/** A step that the browser takes on a page before it is read. Plain data. */
export type Action = { [Name in ActionName]: ActionOf<Name> }[ActionName];

export interface ActionResult {
  action: Action;
  status: 'success' | 'failed' | 'skipped';
  elapsedMs: number;
  error?: string;
  /** The results of the actions that it ran itself. */
  actions?: ActionResult[];
  /** @internal It typed into a password field. */ password?: boolean;
  /** @internal The try ended while it ran. It counts as done, since it may have sent something. */
  unfinished?: boolean;
  // biome-ignore lint/suspicious/noExplicitAny: what a spider's own function returned, it reads back without a cast
  value?: any;
}

/** What an action does to a page, as far as the rest of the crawler has to know. */
export interface ActionTraits {
  /** It only watches the page. */
  waits?: true;
  /** It watches the page's requests, which an app that is already running may not make. */
  watchesRequests?: true;
  /** It reads the page, and gives it no input. */
  passive?: true;
  /** It moves the pointer, which stays where it is from page to page. */
  points?: true;
  /** It gives input that cannot change what a server knows of the session. */
  harmless?: true;
  /** It shows the page to the spider, as code or as pixels. */
  exposes?: true;
  /** It puts text into a field, and leaves the sending to a later action. */
  types?: true;
  /** It gives a response for each of many states of the page. */
  steps?: true;
}

const traits: Record<ActionName, ActionTraits> = {
  waitFor: { waits: true },
  wait: { waits: true },
  waitForUrl: { waits: true },
  waitForRequest: { waits: true, watchesRequests: true },
  waitForResponse: { waits: true, watchesRequests: true },
  waitForFunction: { waits: true },
  settle: { waits: true },
  click: { points: true },
  scroll: { harmless: true },
  fill: { types: true },
  typeText: { types: true },
  press: {},
  select: {},
  check: { points: true },
  hover: { points: true },
  upload: { points: true },
  evaluate: { exposes: true },
  screenshot: { passive: true, harmless: true, exposes: true },
  custom: { exposes: true },
  revealLinks: {},
  paginate: { points: true, steps: true },
  clickEach: { points: true, steps: true },
};

export const traitsOf = ({ action }: Action): ActionTraits => traits[action];

/** Whether the action only watches the page. */
export const isWait = (action: Action): boolean => traitsOf(action).waits === true;

export type SteppingAction = ActionOf<'paginate'> | ActionOf<'clickEach'>;

/** The action that ends the list and gives many responses, if there is one. */
export function steppingAction(actions: readonly Action[] = []): SteppingAction | undefined {
  const last = actions.at(-1);
  return last && traitsOf(last).steps ? (last as SteppingAction) : undefined;
}

/** The actions, and those that run at each step. */
export const allActions = (actions: readonly Action[]): Action[] => [
  ...actions,
  ...(steppingAction(actions)?.actions ?? []),
];

/** The results with their inner ones, in the order in which they ended. */
export const allResults = (results: readonly ActionResult[]): ActionResult[] =>
  results.flatMap((result) => [...allResults(result.actions ?? []), result]);

/** The required action that failed, if one did. */
export function failedAction(results: readonly ActionResult[]): ActionResult | undefined {
  return results.find(({ status, action }) => status === 'failed' && !action.optional);
}

/** An action as a spider would write it, short. What is typed is left out, since it may be a password. */
export function describeAction(action: Action): string {
  const { selector, key, name, pattern, ms, container } = action as unknown as Record<string, unknown>;
  const subject = (action.action === 'press' ? key : undefined) ?? selector ?? name ?? pattern ?? ms;
  if (container) return `scroll({ container: '${container}' })`;
  return `${action.action}(${typeof subject === 'string' ? `'${subject}'` : (subject ?? '')})`;
}
