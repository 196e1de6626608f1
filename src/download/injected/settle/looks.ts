// How a page looks may lengthen a wait or raise a warning. It never shortens one.
import { allRoots, isVisible, OVERLAY, type Root } from '../dom.js';

export const LOADING_TEXT = /^\W*(loading|please wait|fetching|one moment|redirecting)\b(.{0,40}(\.\.\.|…))?\W*$/i;
const BUSY = '[aria-busy=true],[role=progressbar]:not([aria-valuenow])';
const NAMED_BUSY = '[class*=spinner i],[class*=skeleton i],.loading,.loader';
const UNREAD = /^(script|style|noscript|title|template)$/;
/** Where "Loading" is a word of the page's own text: a chapter, a menu or a sample of code. */
const TITLES = 'a,h1,h2,h3,h4,h5,h6,th,dt,label,option,nav';
const SAMPLES = 'code,pre,textarea';
const CONTENT = 'img,canvas,video,iframe,frame,input';

function isShown(element: Element): boolean {
  if (!isVisible(element) || element.closest(`[${OVERLAY}]`)) return false;
  // A loading bar that is fading out has done its job.
  if ((element as HTMLElement).style?.opacity === '0') return false;
  const { right } = element.getBoundingClientRect();
  return right > 0 && (element.checkVisibility?.({ opacityProperty: true }) ?? true);
}

export function isInView(element: Element): boolean {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom >= 0 && top < (visualViewport?.height ?? 0);
}

const isEmpty = (element: Element): boolean =>
  !/\S/.test(element.textContent) && !element.matches(CONTENT) && !element.querySelector(CONTENT);

/** What turns round and round. */
function wheelsIn(root: Root): Element[] {
  return root.getAnimations().flatMap(({ effect, playState }) => {
    if (playState !== 'running' || effect?.getTiming().iterations !== Number.POSITIVE_INFINITY) return [];
    const { target } = effect as KeyframeEffect;
    const turns = /360deg|1turn/.test(JSON.stringify((effect as KeyframeEffect).getKeyframes()));
    return target && turns ? [target] : [];
  });
}

/** The signs that a person would go on waiting at: spinners, skeletons and the word "Loading". */
export function looks(): { spinners: Element[]; blank: boolean } {
  const spinners: Element[] = [];
  const roots = allRoots();
  let blank = document.scripts.length > 0;
  for (const root of roots) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      const text = node.nodeValue ?? '';
      const loading = text.length < 120 && LOADING_TEXT.test(text);
      if (!loading && !(blank && /\S/.test(text))) continue;
      const holder = node.parentElement ?? (root as ShadowRoot).host;
      if (UNREAD.test(holder.localName)) continue;
      blank &&= loading;
      const isAlone = loading && holder.textContent.trim() === text.trim();
      if (loading && !holder.closest(SAMPLES) && (/\.\.\.|…/.test(text) || (isAlone && !holder.closest(TITLES))))
        spinners.push(holder);
    }
    const drawn = [...root.querySelectorAll(NAMED_BUSY), ...(root === document ? wheelsIn(root) : [])];
    spinners.push(...root.querySelectorAll(BUSY), ...drawn.filter(isEmpty));
  }
  blank &&= !roots.some((root) => root.querySelector(`${CONTENT},svg`));
  return { spinners: spinners.filter(isShown), blank };
}
