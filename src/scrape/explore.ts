// Looks at a page, and at what its pager and its links bring, until it knows how to read the list.
import type { Element } from 'domhandler';
import { FatalError, redactUrl, UsageError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { Response } from '../core/response.js';
import { count } from '../monitor/words.js';
import { findApi } from './find/api.js';
import { listWith, planList } from './find/choose.js';
import type { Examples } from './find/examples.js';
import { findLists } from './find/lists.js';
import { findPagers } from './find/pagers.js';
import { detailsOf, recordWith, structuredRecord } from './find/record.js';
import { contentLength, isAside, isCovered } from './find/regions.js';
import { bodyOf, holds, lineOf, spread, sum, textOf } from './find/tree.js';
import { reaching } from './paging-actions.js';
import {
  type ApiPlan,
  type List,
  type ListPlan,
  type Plan,
  type RecordPlan,
  readList,
  readRecord,
  sampleOf,
} from './plan.js';
import { type Load, newRecords, tryPagers } from './try-paging.js';

/** The moves of a dry run scroll. A wide grid takes several to show its columns. */
const SCROLLS = { down: 5, both: 12 };
const DETAIL_PAGES = 3;
/** A list is named beside the one that was taken if it has this share of the best score. */
const RIVAL = 0.03;
const MAX_RIVALS = 5;

export interface Wishes {
  examples: Examples;
  /** The number of a list, or a selector for its rows. */
  list?: string;
  details?: boolean;
}

export interface Findings {
  plan: Plan;
  /** The page's lists, best first, and the one of them that was taken. */
  lists: List[];
  taken?: List;
  api?: ApiPlan;
  /** The list has a pager that would submit a form. */
  needsForm?: boolean;
}

const names = (examples: Examples): string[] => Object.keys(examples);

function listAt(response: Response, given: string, lists: List[], all: List[]): List {
  const rows = /^\d+$/.test(given) ? lists[Number(given) - 1]?.rows : (response.css(given).matches as Element[]);
  if (!rows?.[0]?.attribs)
    throw new UsageError(
      `--list ${given} names no list: the page has ${count(lists.length, 'list')}. Give a number, or a CSS selector for the rows.`,
    );
  const [first] = rows;
  // A selector may also be for the box around a list.
  const known = all.find((list) =>
    rows.length === 1 ? list.score > 0 && holds(first, list.rows[0] as Element) : list.rows.includes(first),
  );
  return known && (rows.length === 1 || lists.some((list) => list.rows === rows))
    ? known
    : { extent: 0, score: 1, ...known, rows };
}

/** On the page of one product or article, a list is of other things unless it is most of the page. */
function isSideList({ rows }: List, body: Element): boolean {
  return (
    lineOf(rows[0] as Element)
      .slice(1)
      .some(isAside) || sum(rows.map((row) => textOf(row).length)) < 0.5 * contentLength(body)
  );
}

function choose(
  response: Response,
  { examples, list: given, details }: Wishes,
): { lists: List[]; taken?: List; record?: RecordPlan } {
  const body = bodyOf(response);
  const all = findLists(body);
  const lists = all.filter(({ score }) => score > RIVAL * (all[0]?.score ?? 0)).slice(0, MAX_RIVALS);
  if (given !== undefined) return { lists, taken: listAt(response, given, lists, all) };
  if (names(examples).length > 0) {
    const found = listWith(all, response, examples);
    const isWhole = found?.fit.fields.size === names(examples).length;
    const record = details || isWhole ? undefined : recordWith(response, examples);
    return record ? { lists, record } : { lists, taken: found?.list };
  }
  const [best] = lists;
  const isSubject = !best || (isSideList(best, body) && findPagers(body, best, []).length === 0);
  const record = isSubject ? structuredRecord(response, { openGraph: !best }) : undefined;
  return record ? { lists, record } : { lists, taken: best };
}

function refuseMissing(examples: Examples, records: Item[], url: string): void {
  const missing = names(examples).filter((name) => !records.some((record) => name in record));
  if (missing.length === 0) return;
  const said = missing.map((name) => `${name}=${JSON.stringify(examples[name])}`).join(' or ');
  throw new UsageError(
    `No list on ${redactUrl(url)} shows ${said}. Give values of one record on the first page, as the page spells them.`,
  );
}

/** Scrolls a little. That may bring rows, columns or images, and then the fields are found again. */
async function tryScroll(
  load: Load,
  first: Response,
  taken: List,
  plan: ListPlan,
  examples: Examples,
  isBelow: boolean,
) {
  const scroll = taken.table ? 'both' : 'down';
  const direction = taken.table ? 'both' : undefined;
  const scrolled = await load(first.request.url, [
    ...reaching(plan.rows, isBelow),
    { action: 'scroll', collect: plan.rows, direction, maxSteps: SCROLLS[scroll] },
  ]);
  if (!scrolled) return { plan, scroll } as const;
  const rows = (scrolled.css(plan.rows).matches as Element[]).filter((row) => textOf(row) || !taken.table);
  const lists = findLists(bodyOf(scrolled));
  const same = lists.find((list) => list.rows.includes(rows.at(-1) as Element) && !list.table === !taken.table);
  const later = { ...taken, header: same?.header, table: same?.table, rows: same?.table ? same.rows : rows };
  const fuller = rows.length > 0 ? planList(later, scrolled, examples, plan.rows) : plan;
  const [before, after] = [readList(first, fuller), readList(scrolled, fuller)];
  const filled = (records: Item[]): number => records.flatMap(Object.values).flat().filter(Boolean).length;
  const isIdle =
    scrolled.actions.at(-1)?.value.ended === 'end' &&
    newRecords(after, before) === 0 &&
    filled(after) <= filled(before);
  const view = { response: scrolled, list: later, lists };
  return isIdle ? { plan, view } : ({ plan: fuller, scroll, scrolled, view } as const);
}

async function planDetails(load: Load, records: Item[], examples: Examples): Promise<Plan['details']> {
  const isLink = (value: unknown): boolean => /^https?:/.test(String(value));
  const link = ['url', ...names(examples)].find((name) => records.some((record) => isLink(record[name])));
  if (!link)
    throw new UsageError(
      '--details follows the link in each record, and these have none. Leave it out, or see revealLinks in the docs.',
    );
  const some = spread(
    records.filter((record) => isLink(record[link])),
    DETAIL_PAGES,
  );
  const pages = (await Promise.all(some.map(async (record) => ({ record, page: await load(record[link]) })))).flatMap(
    ({ record, page }) => (page?.rendered ? { record, page } : []),
  );
  const [one] = pages;
  if (!one)
    throw new FatalError(
      `None of the records' pages could be read, such as ${redactUrl(some[0]?.[link])}. Leave out --details.`,
    );
  const unnamed = Object.fromEntries(Object.entries(examples).filter(([name]) => !(name in one.record)));
  const record = detailsOf(
    pages.map(({ page }) => page),
    pages.map((each) => each.record),
    unnamed,
  );
  return { link, record, sample: sampleOf(one.page.url, [readRecord(one.page, record)]) };
}

/** `first` is the page as it came. */
export async function explore(load: Load, first: Response, wishes: Wishes, hasScrolled = false): Promise<Findings> {
  const { examples } = wishes;
  const { url } = first.request;
  const { lists, taken, record } = choose(first, wishes);
  if (record) return { lists, plan: { reads: { record }, sample: sampleOf(url, [readRecord(first, record)]) } };
  if (!taken) {
    // A list may be drawn only once it is scrolled to.
    const lower = hasScrolled ? undefined : await load(url, [{ action: 'scroll', maxSteps: SCROLLS.down }]);
    if (lower) return explore(load, lower, wishes, true);
    refuseMissing(examples, [], url);
    throw new FatalError(
      `Found no list on ${redactUrl(url)}, and no structured data. If it shows some, give a value of it: --example name="…".`,
    );
  }

  const found = planList(taken, first, examples);
  const { plan: list, scroll, scrolled, view } = await tryScroll(load, first, taken, found, examples, hasScrolled);
  const records = readList(first, list);
  if (records.length === 0)
    throw new FatalError(`The rows at ${list.rows} hold no values. Take another list with --list or --example.`);
  if (!wishes.details) refuseMissing(examples, records, url);
  const pagersIn = (response: Response, own: List, all: List[]) =>
    findPagers(
      bodyOf(response),
      own,
      all.filter(({ score, rows }) => score > 0 && !rows.includes(own.rows[0] as Element)),
    );
  const atFirst = pagersIn(first, taken, lists);
  const pagers =
    atFirst.length === 0 && view && view.list.rows.length > 0
      ? pagersIn(view.response, view.list, view.lists)
      : atFirst;
  const needsScroll = atFirst.length === 0 && pagers.length > 0;
  const start = {
    scroll: scroll ?? (needsScroll ? ('down' as const) : undefined),
    isCovered: isCovered(bodyOf(first)),
    isBelow: hasScrolled,
  };
  const { paging, second } = await tryPagers(pagers, { load, first, scrolled, list, paging: start });

  const details = wishes.details ? await planDetails(load, records, examples) : undefined;
  refuseMissing(examples, [...records, details?.sample.example ?? {}], url);
  const seen = Math.max(readList(scrolled ?? first, list).length, records.length + Number(second !== undefined));
  return {
    ...{ lists, taken },
    plan: { reads: { list, paging }, details, sample: sampleOf(url, records) },
    api: findApi(first, records, second ?? scrolled, seen),
    needsForm: !paging.next && pagers.some(({ link, selector }) => !link && !selector),
  };
}
