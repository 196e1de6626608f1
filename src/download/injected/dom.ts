/** Marks what a headed run draws over the page. It is no part of the page. */
export const OVERLAY = 'data-render-crawl-overlay';

export type Root = Document | ShadowRoot;

const MAX_ATTACHED = 10_000;
const closedRoots = new WeakMap<Element, ShadowRoot>();
let attached: WeakRef<ShadowRoot>[] = [];

/** Keeps a shadow root within reach, as a closed one is not. */
export function noteRoot(root: ShadowRoot): void {
  if (root.mode === 'closed') closedRoots.set(root.host, root);
  if (attached.push(new WeakRef(root)) > MAX_ATTACHED) attached = attached.slice(-MAX_ATTACHED / 2);
}

export const shadowRootOf = (element: Element): ShadowRoot | null =>
  element.shadowRoot ?? closedRoots.get(element) ?? null;

/** The latest shadow roots that scripts have made. It takes no walk of the document. */
export const attachedRoots = (): ShadowRoot[] =>
  attached.flatMap((one) => one.deref() ?? []).filter(({ isConnected }) => isConnected);

/** The shadow roots at or below `top`. Only a walk finds those that the parser made. */
export function shadowRoots(top: Root | Element = document, found: ShadowRoot[] = []): ShadowRoot[] {
  const walker = document.createTreeWalker(top, NodeFilter.SHOW_ELEMENT);
  for (let node: Node | null = top; node; node = walker.nextNode()) {
    const shadowRoot = shadowRootOf(node as Element);
    if (!shadowRoot || (node as Element).closest(`[${OVERLAY}]`)) continue;
    found.push(shadowRoot);
    shadowRoots(shadowRoot, found);
  }
  return found;
}

export const allRoots = (): Root[] => [document, ...shadowRoots()];

/** The element around `node` as it is drawn, across slots and shadow roots. */
export function parentOf(node: Element): Element | undefined {
  return node.assignedSlot ?? node.parentElement ?? (node.parentNode as ShadowRoot | null)?.host;
}

/** Whether style lets it be drawn. It may still have no size. */
export function isDisplayed(element: Element): boolean {
  return element.checkVisibility?.({ visibilityProperty: true }) ?? element.getClientRects().length > 0;
}

/** As Playwright means it: displayed, and with a size. */
export function isVisible(element: Element): boolean {
  if (getComputedStyle(element).display === 'contents') return [...element.children].some(isVisible);
  const { width, height } = element.getBoundingClientRect();
  return width > 0 && height > 0 && isDisplayed(element);
}

/** The matches of a selector, or undefined if it is not plain CSS. Playwright cannot look into closed roots, so this does. */
export function query(selector: string): Element[] | undefined {
  try {
    return [document, ...attachedRoots().filter(({ mode, host }) => mode === 'closed' && !host.closest(`[${OVERLAY}]`))]
      .flatMap((root) => [...root.querySelectorAll(selector)])
      .filter((element) => !element.closest(`[${OVERLAY}]`));
  } catch {
    return undefined;
  }
}

/** Whether a part of the page lies where `query` does not look. */
export function hasInnerTrees(): boolean {
  return document.querySelector('iframe, frame') !== null || shadowRoots().some(({ mode }) => mode === 'open');
}
