// What `scrape` has found out about a page. It is plain data, from which the spider is written.
import type { Element } from 'domhandler';
import type { Item } from '../core/events.js';
import type { Response } from '../core/response.js';
import { type Field, field } from '../select/extract.js';
import type { Selection } from '../select/selection.js';

/** A cleaner of `field()`, with its argument. */
export type Cleaner = ['url' | 'price' | 'join' | 'all'] | ['date', { order: 'dmy' | 'mdy' }?] | ['re', RegExp];

export interface FieldPlan {
  name: string;
  queries: string[];
  cleaners: Cleaner[];
}

/** The keys that lead to a value in JSON. */
export type Path = (string | number)[];

/** Rows, each read by the same fields. */
export interface RowsPlan {
  rows: string;
  fields: FieldPlan[];
}

/** A table whose cells do not line up with its rows. `response.tables()` reads it, and `columns` are renamed. */
export interface TablePlan {
  rows: string;
  table: string;
  columns: { name: string; header: string }[];
}

export type ListPlan = RowsPlan | TablePlan;

/** The one record of a page: from its elements, and from its JSON-LD object of one type. */
export interface RecordPlan {
  fields: FieldPlan[];
  jsonLd?: { type: string; fields: { name: string; path: Path }[] };
}

/** How a list goes on. `query` finds the next page's link, and `selector` a button. */
export interface Paging {
  scroll?: 'down' | 'both';
  next?: { by: 'link'; query: string } | { by: 'button' | 'more'; selector: string };
  /** A cookie banner or a dialog lies over the page, and would take a click that is meant for the pager. */
  isCovered?: boolean;
  /** The list is drawn only once it is scrolled to. */
  isBelow?: boolean;
}

/** A JSON endpoint that gives the records at `path`. */
export interface ApiPlan {
  url: string;
  headers: Record<string, string>;
  path: Path;
  /** The parameter that counts up from `first`; or where an answer names the next page, by a parameter or a URL. */
  next?: { parameter: string; first: number; step: number } | { parameter?: string; from: Path };
}

/** A page, and a record that it gave. A contract is made of it. */
export interface Sample {
  url: string;
  example: Item;
  /** The fields that all its records had. */
  filled: string[];
}

export interface Plan {
  sample: Sample;
  reads: { list: ListPlan; paging: Paging } | { record: RecordPlan } | { api: ApiPlan };
  /** `link` is the field that leads to a record's own page. */
  details?: { link: string; record: RecordPlan; sample: Sample };
}

export function readerOf({ queries: [query = '', ...fallbacks], cleaners }: Omit<FieldPlan, 'name'>): Field<unknown> {
  return cleaners.reduce<Field<unknown>>(
    (made, [name, argument]) => Reflect.apply(made[name], made, [argument]),
    field(query, ...fallbacks),
  );
}

const extract = (scope: Pick<Selection, 'extract'>, fields: FieldPlan[]): Item =>
  scope.extract(Object.fromEntries(fields.map((one) => [one.name, readerOf(one)])));

export const hasValue = (value: unknown): boolean => [value].flat().some((one) => Boolean(one) || one === 0);

export const valueAt = (data: unknown, path: Path): unknown => path.reduce((at, key) => Object(at)[key], data);

export function readList(response: Response, list: ListPlan): Item[] {
  const records =
    'table' in list
      ? (response.tables(list.table)[0] ?? []).map((row) =>
          Object.fromEntries(list.columns.map(({ name, header }) => [name, row[header]])),
        )
      : response.css(list.rows).map((row) => extract(row, list.fields));
  return records.filter((record) => Object.values(record).some(hasValue));
}

export function readRecord(response: Response, { fields, jsonLd }: RecordPlan): Item {
  const data = jsonLd && response.data().jsonLd.find((one) => [one['@type']].flat().includes(jsonLd.type));
  const structured = (jsonLd?.fields ?? []).map(({ name, path }) => [name, valueAt(data, path)]);
  return { ...Object.fromEntries(structured), ...extract(response, fields) };
}

/** The example is the record with the most values. */
export function sampleOf(url: string, records: Item[]): Sample {
  const entries = records.map((record) => Object.entries(record).filter(([, value]) => hasValue(value)));
  const fullest = entries.reduce((best, one) => (one.length > best.length ? one : best), []);
  const filled = fullest.map(([name]) => name).filter((name) => records.every((record) => hasValue(record[name])));
  return { url, example: Object.fromEntries(fullest), filled };
}

/** A list that was found on a page. */
export interface List {
  rows: Element[];
  /** How many of the siblings after each row belong to its record, as a `dd` does to its `dt`. */
  extent: number;
  /** How well it would do as the page's main list. At 0, only an example picks it. */
  score: number;
  /** The row of headings of a list that is no table. */
  header?: Element;
  /** The table with headings that it is the body of. */
  table?: Element;
}
