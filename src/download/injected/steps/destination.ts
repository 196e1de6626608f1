// Finds where a click leads, and keeps the page from going there.
import { nextTurn } from '../natives.js';
import { state } from '../settle/pending.js';
import { CONTROL, press } from './controls.js';

interface Trap {
  url?: string;
  /** A router was refused its new URL, and may have drawn its route all the same. */
  routed?: boolean;
  undo: (() => void)[];
}

let trap: Trap | undefined;

/** Where a person would click: on the match's own text, and not on a button or a link inside it. */
function targetIn(match: Element): Element {
  const walker = document.createTreeWalker(match, NodeFilter.SHOW_TEXT);
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    const parent = node.parentElement as Element;
    const control = parent.closest(CONTROL);
    if (node.nodeValue?.trim() && (!control || control.contains(match))) return parent;
  }
  const controls = match.querySelectorAll(CONTROL);
  return controls.length === 1 && controls[0]?.matches('a') ? controls[0] : match;
}

function setTrap(): Trap {
  const set: Trap = { undo: [] };
  const isElsewhere = (url: unknown): boolean => {
    const { href, protocol } = new URL(String(url ?? location.href), document.baseURI);
    return protocol.startsWith('http') && href.replace(/#$/, '') !== location.href.replace(/#$/, '');
  };
  const note = (url: unknown): void => {
    if (isElsewhere(url)) set.url ??= new URL(String(url), document.baseURI).href;
    state.leaving = undefined;
  };
  const replace = (
    owner: object,
    name: string,
    instead: (call: () => unknown, args: unknown[], self: never) => unknown,
  ): void => {
    const [own, method] = [Object.hasOwn(owner, name), Reflect.get(owner, name)];
    Reflect.set(owner, name, function (this: never, ...args: unknown[]) {
      return instead(() => method.apply(this, args), args, this);
    });
    set.undo.push(() => (own ? Reflect.set(owner, name, method) : Reflect.deleteProperty(owner, name)));
  };
  const listen = (target: EventTarget | undefined, type: string, listener: (event: Event) => void): void => {
    target?.addEventListener(type, listener);
    set.undo.push(() => target?.removeEventListener(type, listener));
  };

  listen(Reflect.get(window, 'navigation'), 'navigate', (event) => {
    const { destination, formData } = event as Event & {
      destination: { url: string; sameDocument: boolean };
      formData?: unknown;
    };
    if (destination.sameDocument && destination.url === location.href) return;
    event.preventDefault();
    // A form's POST is no link.
    note(formData ? undefined : destination.url);
  });
  listen(window, 'click', (event) => {
    const link = event.composedPath().find((node) => node instanceof HTMLAnchorElement && node.href.startsWith('http'));
    if (!link || event.defaultPrevented) return;
    event.preventDefault();
    note((link as HTMLAnchorElement).href);
  });
  // The click on a link that is not in the document never reaches the window.
  replace(HTMLElement.prototype, 'click', (call, _args, link: HTMLAnchorElement) =>
    link.isConnected || !link.href ? call() : note(link.href),
  );
  replace(window, 'open', (_call, [url]) => {
    note(url || undefined);
    // Some pages open an empty window first, and then send it on.
    const place = Object.defineProperty({ assign: note, replace: note }, 'href', { set: note });
    return Object.defineProperty({ focus() {}, close() {} }, 'location', { get: () => place, set: note });
  });
  // Routers take any other error for a reason to load the URL.
  const refusal = new DOMException('The crawler only notes where this leads.', 'DataCloneError');
  // One that logs it and goes on would draw the route, and the list would lose its state.
  for (const name of ['error', 'warn']) {
    replace(console, name, (call, args) => {
      if (args.includes(refusal)) throw refusal;
      return call();
    });
  }
  for (const name of ['pushState', 'replaceState']) {
    replace(history, name, (call, [, , url]) => {
      if (!isElsewhere(url)) return call();
      note(url);
      set.routed = true;
      throw refusal;
    });
  }
  replace(window, 'fetch', (call) => (set.url ? Promise.reject(new DOMException('Aborted', 'AbortError')) : call()));
  replace(XMLHttpRequest.prototype, 'send', (call, _args, request: XMLHttpRequest) => {
    if (!set.url) return call();
    for (const type of ['abort', 'loadend']) request.dispatchEvent(new ProgressEvent(type));
  });
  return set;
}

/** Clicks with the trap set, and tells whether it is known yet where that leads. Pair it with `endClick`. */
export async function beginClick(match: Element): Promise<boolean> {
  const own = match.getAttribute('href');
  if (own && !/^\s*(javascript:|#!?\s*$)/i.test(own)) {
    trap = { url: new URL(own, document.baseURI).href, undo: [] };
    return true;
  }
  const set = setTrap();
  trap = set;
  press(targetIn(match));
  await nextTurn();
  await nextTurn();
  return set.url !== undefined;
}

export function endClick(): { url?: string; routed?: boolean } {
  const { url, routed, undo = [] } = trap ?? {};
  trap = undefined;
  for (const step of undo) step();
  return { url, routed };
}

/** Has a router draw the route of the page's URL again. */
export function redrawRoute(): void {
  dispatchEvent(new PopStateEvent('popstate', { state: history.state }));
}
