import type { ActionFields, ActionName, ActionOf, ActionOptions, PageFunction, UploadFile } from '../core/action.js';
import { UsageError } from '../core/errors.js';
import { sourceOf } from '../core/page-function.js';
import type { UrlPattern } from '../core/url-pattern.js';
import { show } from '../core/validate.js';

type Options<Name extends ActionName, Given extends string = never> = Omit<ActionFields[Name], Given> & ActionOptions;

function build<Name extends ActionName>(action: Name, given: object, options: object = {}): ActionOf<Name> {
  if (typeof options !== 'object') {
    throw new UsageError(`${action}(): expected options such as { timeout: 10000 }, but got ${show(options)}.`);
  }
  const stated = Object.entries(given).filter(([, value]) => value !== undefined);
  return { action, ...Object.fromEntries(stated), ...options } as ActionOf<Name>;
}

/** Waits for an element, or for `count` of them. */
export function waitFor(selector: string, options?: Options<'waitFor', 'selector'>): ActionOf<'waitFor'> {
  return build('waitFor', { selector }, options);
}

/** Waits for a fixed time. */
export function wait(ms: number, options?: ActionOptions): ActionOf<'wait'> {
  return build('wait', { ms }, options);
}

/** Waits until the page's URL matches. */
export function waitForUrl(pattern: UrlPattern, options?: ActionOptions): ActionOf<'waitForUrl'> {
  return build('waitForUrl', { pattern }, options);
}

/** Waits for the page to send a request. One that was sent since the previous action began counts. */
export function waitForRequest(pattern: UrlPattern, options?: ActionOptions): ActionOf<'waitForRequest'> {
  return build('waitForRequest', { pattern }, options);
}

/** Waits for the page to get a response. One that came since the previous action began counts. */
export function waitForResponse(pattern: UrlPattern, options?: ActionOptions): ActionOf<'waitForResponse'> {
  return build('waitForResponse', { pattern }, options);
}

/** Waits until `fn`, run in the page with `arg`, gives a truthy value. */
export function waitForFunction<Arg>(
  fn: PageFunction<Arg>,
  options?: ActionOptions & { arg?: Arg },
): ActionOf<'waitForFunction'> {
  return build('waitForFunction', { fn: sourceOf(fn) }, options);
}

/** Waits until the page has no work of its own left. */
export function settle(options?: ActionOptions): ActionOf<'settle'> {
  return build('settle', {}, options);
}

/** Clicks the first visible match. `repeat` is a number of clicks or `'untilGone'`, for "load more". */
export function click(selector: string, options?: Options<'click', 'selector'>): ActionOf<'click'> {
  return build('click', { selector }, options);
}

/** Scrolls until nothing new comes. All matches of `collect` stay in the response, even if the page recycles them. */
export function scroll(options?: Options<'scroll'>): ActionOf<'scroll'> {
  return build('scroll', {}, options);
}

/** Replaces the text of a field. */
export function fill(selector: string, value: string, options?: ActionOptions): ActionOf<'fill'> {
  return build('fill', { selector, value }, options);
}

/** Types at the end of a field, key by key. */
export function typeText(selector: string, text: string, options?: ActionOptions): ActionOf<'typeText'> {
  return build('typeText', { selector, text }, options);
}

/** Presses a key, such as `'Enter'` or `'Control+A'`, on `selector` or wherever the focus is. */
export function press(key: string, options?: Options<'press', 'key'>): ActionOf<'press'> {
  return build('press', { key }, options);
}

/** Picks options of a `<select>`, by value or by label. */
export function select(selector: string, value: string | string[], options?: ActionOptions): ActionOf<'select'> {
  return build('select', { selector, value }, options);
}

/** Ticks a checkbox or a radio button; `checked: false` clears a checkbox. */
export function check(selector: string, options?: Options<'check', 'selector'>): ActionOf<'check'> {
  return build('check', { selector }, options);
}

/** Moves the pointer over an element. */
export function hover(selector: string, options?: ActionOptions): ActionOf<'hover'> {
  return build('hover', { selector }, options);
}

/** Gives files to a file input, or to the file chooser that a click on `selector` opens. */
export function upload(
  selector: string,
  files: UploadFile | UploadFile[],
  options?: ActionOptions,
): ActionOf<'upload'> {
  return build('upload', { selector, files }, options);
}

/** Runs `fn` in the page with `arg`. Its result is the action's `value`. */
export function evaluate<Arg>(fn: PageFunction<Arg>, arg?: Arg, options?: ActionOptions): ActionOf<'evaluate'> {
  return build('evaluate', { fn: sourceOf(fn), arg }, options);
}

/** Takes a PNG of the window, the full page or one element, as the action's `value`. */
export function screenshot(options?: Options<'screenshot'>): ActionOf<'screenshot'> {
  return build('screenshot', {}, options);
}

/** Calls the spider's method `name` with the live Playwright `Page`. Its result is the action's `value`. */
export function custom(name: string, options?: Options<'custom', 'name'>): ActionOf<'custom'> {
  return build('custom', { name }, options);
}

/** Finds where a click on each match leads, without going there, and gives the match that `href` in the response. */
export function revealLinks(selector: string, options?: ActionOptions): ActionOf<'revealLinks'> {
  return build('revealLinks', { selector }, options);
}

/** Runs the callback on the first page and after each click on a "Next" button. `actions` run on each page first. */
export function paginate(selector: string, options?: Options<'paginate', 'selector'>): ActionOf<'paginate'> {
  return build('paginate', { selector }, options);
}

/** Runs the callback once after each match is clicked. `actions` run after each click. */
export function clickEach(selector: string, options?: Options<'clickEach', 'selector'>): ActionOf<'clickEach'> {
  return build('clickEach', { selector }, options);
}
