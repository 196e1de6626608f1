import type { Action } from '../core/action.js';
import type { Paging } from './plan.js';

/** Stands for "to the end". With no bound of its own, a scroll stops after 100 loads. */
const MAX_SCROLLS = 100_000;

/** Hides what is fixed over the list, with no click, so that nothing is agreed to. A pager may be fixed too, and stays. */
function uncover(rows: string, pager: string): Action {
  const kept = JSON.stringify(`${rows}, ${pager.replace(/:has-text\(.*/, '')}`);
  const isFixed = `getComputedStyle(e).position === "fixed" && !e.querySelector(${pager.includes(':has-text') ? JSON.stringify(rows) : kept})`;
  return {
    action: 'evaluate',
    fn: `for (const e of document.querySelectorAll("body *")) if (${isFixed}) { e.close?.(); e.style.display = "none"; }`,
  };
}

export const reaching = (rows: string, isBelow?: boolean): Action[] =>
  isBelow ? [{ action: 'scroll', until: rows }] : [];

/** The actions that bring a list's rows, page by page or all at once. A link to the next page needs none. */
export function pagingActions(rows: string, { scroll, next, isCovered, isBelow }: Paging, maxPages?: number): Action[] {
  // With a pager, a scroll is within one page. With none, each move that brings rows counts as a page.
  const maxSteps = next ? undefined : maxPages === undefined ? MAX_SCROLLS : maxPages - 1;
  const direction = scroll === 'both' ? { direction: scroll } : {};
  const scrolls: Action[] =
    scroll && maxSteps !== 0 ? [{ action: 'scroll', collect: rows, ...direction, ...(maxSteps && { maxSteps }) }] : [];
  const reach = reaching(rows, isBelow);
  if (!next || next.by === 'link' || maxPages === 1) return [...reach, ...scrolls];
  const { selector } = next;
  const first = [...reach, ...(isCovered ? [uncover(rows, selector)] : []), ...scrolls];
  if (next.by === 'more')
    return [...first, { action: 'click', selector, repeat: maxPages ? maxPages - 1 : 'untilGone' }, ...scrolls];
  return [{ action: 'paginate', selector, ...(maxPages && { maxPages }), ...(first.length > 0 && { actions: first }) }];
}
