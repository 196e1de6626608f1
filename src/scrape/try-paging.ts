// Finds out how a list goes on, by trying each way and looking at the records that come.
import type { Action } from '../core/action.js';
import type { Item } from '../core/events.js';
import type { Response } from '../core/response.js';
import type { Pager } from './find/pagers.js';
import { pagingActions, reaching } from './paging-actions.js';
import { type ListPlan, type Paging, readList } from './plan.js';

const MAX_TRIES = 3;

/** Loads a page and acts on it. It gives nothing where that failed. */
export type Load = (url: string, actions?: Action[]) => Promise<Response | undefined>;

/** How many of `records` are not among `known`. A figure may tick, so a record is known if most of its values are. */
export function newRecords(records: Item[], known: Item[]): number {
  const spell = (record: Item): string[] => Object.entries(record).map((entry) => JSON.stringify(entry));
  const whole = new Set(known.map((record) => spell(record).join()));
  const unknown = records.filter((record) => !whole.has(spell(record).join()));
  const names = Object.keys(known[0] ?? {});
  const isSteady = (name: string): boolean =>
    new Set(known.map((record) => record[name])).size === known.length &&
    records.length === known.length &&
    records.every(
      (record, at) =>
        typeof record[name] === 'string' && !/^[\d.]+$/.test(record[name]) && record[name] === known[at]?.[name],
    );
  return names.some(isSteady) ? 0 : unknown.length;
}

interface Trying {
  load: Load;
  /** The first page, as it came. */
  first: Response;
  /** The same after a short scroll, where that changed the list. */
  scrolled?: Response;
  list: ListPlan;
  paging: Paging;
}

/** The paging with the first of `pagers` that brings other records, and the page that it brought. */
export async function tryPagers(
  pagers: Pager[],
  { load, first, scrolled, list, paging }: Trying,
): Promise<{ paging: Paging; second?: Response }> {
  const [before, atFirst] = [readList(scrolled ?? first, list), readList(first, list)];
  let failed: Paging['next'];
  for (const { kind, link, selector } of pagers.slice(0, MAX_TRIES)) {
    if (link) {
      const second = await load(link.url, reaching(list.rows, paging.isBelow));
      const records = second ? readList(second, list) : [];
      // An endless feed may have links too, for search engines. They have a known end.
      const isFeed = newRecords(records, before) === 0;
      const repeatsFirst = records.length > atFirst.length && newRecords(atFirst, records) === 0;
      if (newRecords(records, atFirst) > 0 && !repeatsFirst)
        return {
          second,
          paging: { ...paging, scroll: isFeed ? undefined : paging.scroll, next: { by: 'link', query: link.query } },
        };
      if (!second) failed ??= { by: 'link', query: link.query };
    }
    if (!selector) continue;
    const second = await load(first.request.url, clickOnce(list, paging, selector));
    if (!second) failed ??= { by: kind === 'more' ? 'more' : 'button', selector };
    const records = second ? readList(second, list) : [];
    if (newRecords(records, before) === 0) continue;
    const hasGrown = records.length > before.length && newRecords(before, records) < before.length / 2;
    // A virtual list grows with no more rows drawn.
    const by = hasGrown || (kind === 'more' && paging.scroll) ? 'more' : 'button';
    return { second, paging: { ...paging, next: { by, selector } } };
  }
  // A pager that fails is kept, so that the crawl reports it and does not pass one page off as the list.
  return { paging: { ...paging, next: failed } };
}

/** The scroll collects nothing, or the rows of two pages would look like one list that grew. */
function clickOnce({ rows }: ListPlan, paging: Paging, selector: string): Action[] {
  const actions = pagingActions(rows, { ...paging, next: { by: 'more', selector } }, 2);
  const untilClick = actions.slice(
    0,
    actions.findIndex(({ action }) => action === 'click'),
  );
  const plain = untilClick.map(
    (one): Action => (one.action === 'scroll' ? { action: 'scroll', until: selector } : one),
  );
  return [...plain, { action: 'click', selector }];
}
