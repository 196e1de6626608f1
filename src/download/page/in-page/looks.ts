import { allRoots, isVisible, OVERLAY } from './dom.js';

export const LOADING_TEXT = /^\W*(loading|please wait|fetching|one moment|redirecting)\b(.{0,40}(\.\.\.|…))?\W*$/i;
const LOADING_SIGN =
  '[aria-busy=true],[role=progressbar]:not([aria-valuenow]),[class*=spinner i],[class*=skeleton i],.loading,.loader';
const UNREAD = /^(script|style|noscript|title|template)$/;

/** How much the page holds. Digits do not count, so that a clock or a counter adds nothing. */
export function contentSize(): number {
  let size = 0;
  for (const root of allRoots()) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      const text = node.nodeValue ?? '-';
      size += text.length > 200 ? text.length : text.replace(/[\d.,]/g, '').length;
    }
  }
  return size;
}

function inView(element: Element): boolean {
  if (!isVisible(element) || element.closest(`[${OVERLAY}]`)) return false;
  // A loading bar that is fading out has done its job.
  if ((element as HTMLElement).style?.opacity === '0') return false;
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight && getComputedStyle(element).opacity !== '0';
}

/** Whether a person would go on waiting: the page is blank, or shows a spinner or the word "Loading". */
export function looksUnfinished(): boolean {
  if (document.scripts.length === 0 && window !== window.top) return false;
  let blank = true;
  const roots = allRoots();
  for (const root of roots) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      const text = node.nodeValue ?? '';
      const loading = text.length < 120 && LOADING_TEXT.test(text);
      if (!loading && !(blank && /\S/.test(text))) continue;
      const holder = node.parentElement ?? (root as ShadowRoot).host;
      if (UNREAD.test(holder.localName)) continue;
      if (loading && inView(holder)) return true;
      blank &&= loading;
    }
    if ([...root.querySelectorAll(LOADING_SIGN)].some(inView)) return true;
  }
  return blank && !roots.some((root) => root.querySelector('img,canvas,svg,video,iframe,frame,input'));
}
