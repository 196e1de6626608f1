// The page's side of `browser/chromium/drawing.ts`.
import { FRAME_PATIENCE, nextFrame, now } from './clock.js';
import { WAKE } from './undrawn-names.js';
import { begin, end, hook, type Job, jobs, OBSERVER, state } from './work.js';

const ASK_PAUSE = 20;
/** A listener of ours for the first two would slow every navigation. */
const LATE_EVENTS = ['beforeunload', 'unload', 'storage'];

let wake: ((payload: string) => void) | undefined;
let hidden = (): boolean => false;
/** Whether the document has used anything that works only with frames. */
let usesFrames = false;
/** Whether it has been read, and is to hear of nothing more. */
let muted = false;
let listensForMore = false;
let firstFrame: Job | undefined;
let askedAt = Number.NEGATIVE_INFINITY;

export const isUndrawn = (): boolean => hidden();

export function noteUseOfFrames(): void {
  usesFrames = true;
}

/** For a wait that frames may bear on. A page that is drawn asks too, so that the tab's next one is. */
export function drawIfUsed(): void {
  if (!usesFrames || now() - askedAt < ASK_PAUSE) return;
  askedAt = now();
  wake?.('');
  if (!hidden() || firstFrame) return;
  // What the page has missed, such as the events of focus and of animations, starts only now.
  firstFrame = begin({ kind: 'task', label: 'a frame', ms: FRAME_PATIENCE });
  void nextFrame().then(() => {
    state.freshAt = now();
    end(firstFrame);
    firstFrame = undefined;
  });
}

/** For a wait that has not been met. While a request is out, that is the likelier cause. */
export function drawIfStuck(): void {
  if (usesFrames && ![...jobs].some(({ kind, routine }) => kind === 'request' && !routine)) drawIfUsed();
}

const isHarmless = ({ kind, label, isAnswered }: Job): boolean =>
  kind === 'timer' || label === OBSERVER || label === 'an animation' || Boolean(isAnswered?.());

/** Whether `mute` would leave it with nothing to act on: no frames, no work but timers, and no listener that we cannot stop. */
export const canMute = (): boolean =>
  hidden() &&
  window.length === 0 &&
  document.readyState === 'complete' &&
  !(listensForMore || LATE_EVENTS.some((type) => Reflect.get(window, `on${type}`))) &&
  [...jobs].every(isHarmless);

/** Keeps the news of its end from a page that has been read, at a tenth of the cost of emptying it. Tells whether it could. */
export function mute(): boolean {
  muted = canMute();
  if (!muted) return false;
  hide();
  hook(XMLHttpRequest.prototype, 'send', () => {});
  hook(Navigator.prototype, 'sendBeacon', () => true);
  return true;
}

let veil: CSSStyleSheet | undefined;

/**
 * Spares a page that has been read its layout, which even leaving it would set off. The sheet is no part of the
 * document's tree, so a second reading finds the page as it was.
 */
export function hide(): void {
  try {
    veil = new CSSStyleSheet();
    veil.replaceSync(':root{display:none!important}');
    document.adoptedStyleSheets.push(veil);
  } catch {
    // A page that has replaced these is drawn.
  }
}

export function unhide(): void {
  if (veil) veil.disabled = true;
}

/** Has a page whose tab may go undrawn behave as one that is in front, as Playwright's pages do. */
export function stayInSight(): void {
  wake = Reflect.get(window, WAKE);
  if (!wake) return;
  Reflect.deleteProperty(window, WAKE);
  const { prototype } = Document;
  hidden = (Object.getOwnPropertyDescriptor(prototype, 'hidden') as { get(): boolean }).get.bind(document);
  const inSight = { hidden: false, webkitHidden: false, visibilityState: 'visible', webkitVisibilityState: 'visible' };
  for (const [name, value] of Object.entries(inSight)) Object.defineProperty(prototype, name, { get: () => value });
  hook(prototype, 'hasFocus', () => true);

  let unloading = false;
  const hush = (event: Event): void => {
    const { type, target, isTrusted } = event;
    if (muted) event.stopImmediatePropagation();
    else if (type === 'pagehide') unloading = true;
    else if (isTrusted && !unloading && (target === window || target === document)) event.stopImmediatePropagation();
  };
  for (const type of ['pagehide', 'visibilitychange', 'webkitvisibilitychange', 'focus', 'blur']) {
    addEventListener(type, hush, true);
  }

  hook(EventTarget.prototype, 'addEventListener', (call, args) => {
    listensForMore ||= LATE_EVENTS.includes(args[0]);
    return call();
  });

  const noting = (call: () => unknown): unknown => {
    noteUseOfFrames();
    return call();
  };
  hook(HTMLElement.prototype, 'focus', noting);
  hook(HTMLMediaElement.prototype, 'play', noting);
  hook(prototype, 'startViewTransition', noting);
  for (const owner of [window, Element.prototype]) {
    for (const name of ['scroll', 'scrollTo', 'scrollBy', 'scrollIntoView']) hook(owner, name, noting);
  }
}
