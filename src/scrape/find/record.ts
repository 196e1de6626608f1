// The one record of a page that is about one thing.
import type { AnyNode, Element } from 'domhandler';
import type { Response } from '../../core/response.js';
import { closest, findAll } from '../../select/nodes.js';
import type { FieldPlan, Path, RecordPlan } from '../plan.js';
import { planOf } from './choose.js';
import { cssString } from './classes.js';
import { type Examples, fitExamples, renamed } from './examples.js';
import { type FoundField, fieldsOf, isConstant } from './fields.js';
import { findLists } from './lists.js';
import { freeName, keysByValue } from './names.js';
import { isAside, isFurniture, isMenuLike } from './regions.js';
import { pathTo } from './selectors.js';
import { type Slot, slotsOf } from './slots.js';
import { bodyOf, lineOf, pageOf, partsOf } from './tree.js';

/** Types that describe the site or a part of the page, and not what the page is about. */
const NO_SUBJECT =
  /(WebSite|Page|Organization|Corporation|List|ListItem|Action|ImageObject|NavigationElement|WP[A-Z]\w+|Brand)$/;
const OPEN_GRAPH = {
  title: 'og:title',
  description: 'og:description',
  image: 'og:image',
  url: 'og:url',
  price: 'product:price:amount',
  currency: 'product:price:currency',
  published: 'article:published_time',
};

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A thing with a name, such as a brand, is its name. Any other, such as an offer, lends its own fields. */
function pathsIn(data: Record<string, unknown>, above: Path = []): { key: string; path: Path }[] {
  return Object.entries(data).flatMap(([key, given]) => {
    const isOne = Array.isArray(given) && given.length === 1 && isObject(given[0]);
    const [value, path] = isOne ? [given[0], [...above, key, 0]] : [given, [...above, key]];
    if (key.startsWith('@')) return [];
    if (!isObject(value) || above.length > 2) return { key, path };
    const own = Object.keys(value).filter((name) => !name.startsWith('@'));
    const stand = /image|logo/i.test(key)
      ? 'url'
      : own.every((name) => /^(name|url|logo|sameAs)$/.test(name)) && 'name';
    if (stand && stand in value) return { key, path: [...path, stand] };
    return pathsIn(value, path).map((inner) => (inner.key === 'name' ? { ...inner, key } : inner));
  });
}

function jsonLdOf(response: Response): RecordPlan['jsonLd'] {
  const typed = response
    .data()
    .jsonLd.map((data) => ({ data, type: String([Object(data)['@type'] ?? 'Page'].flat()[0]) }));
  const subjects = typed.filter(({ type }) => !NO_SUBJECT.test(type));
  // Several of one type are a list's, and an author comes with what they wrote.
  const alone = subjects.filter(({ type }) => subjects.filter((other) => other.type === type).length === 1);
  const [subject] = alone.sort((a, b) => Object.keys(b.data).length - Object.keys(a.data).length);
  if (!subject) return undefined;
  const taken = new Set<string>();
  const paths = pathsIn(subject.data).sort((a, b) => a.path.length - b.path.length);
  return paths.length > 0
    ? { type: subject.type, fields: paths.map(({ key, path }) => ({ name: freeName(key, taken), path })) }
    : undefined;
}

/** The spider asks the whole page, where the fields were found from its body. */
const fromPage = (field: FoundField): FieldPlan => ({
  ...planOf(field),
  queries: field.queries.map((query) => query.replace(/^(?=>)/, 'body ').replace(/^:scope/, 'body')),
});

function microdataOf(body: Element): FoundField[] {
  const isScope = ({ attribs }: Element): boolean => 'itemscope' in attribs;
  const isSubject = (one: Element): boolean => isScope(one) && !NO_SUBJECT.test(one.attribs.itemtype ?? '');
  const [scope, other] = [...lineOf(body), ...findAll(body, isSubject)].filter(
    (one) => isSubject(one) && !closest(one, isSubject) && !lineOf(one).some(isAside),
  );
  if (!scope || other?.attribs.itemtype === scope.attribs.itemtype) return [];
  const properties = findAll(scope, (one) => 'itemprop' in one.attribs && !isScope(one));
  const slots = properties.map((node): Slot => {
    const kind =
      node.name === 'img'
        ? 'image'
        : 'href' in node.attribs && (node.name === 'link' || node.attribs.itemprop === 'url')
          ? 'link'
          : 'text';
    const owner =
      node.attribs.itemprop === 'name' && closest(node, isScope) !== scope ? closest(node, isScope) : undefined;
    return { kind, nodes: [[node]], path: pathTo(pageOf(node), node), label: (owner ?? node).attribs.itemprop };
  });
  const fields = slots.flatMap((slot) => fieldsOf([body], [slot]));
  const taken = new Set<string>();
  return fields.map((field) => ({ ...field, name: freeName(field.slot.label ?? field.name, taken) }));
}

function openGraphOf(response: Response): FieldPlan[] {
  const { type = 'website', title } = response.data().openGraph;
  if (type === 'website' || !title) return [];
  return Object.entries(OPEN_GRAPH)
    .map(
      ([name, property]): FieldPlan => ({
        name,
        queries: [`meta[property=${cssString(property)}]::attr(content)`],
        cleaners: /image|url/.test(name) ? [['url']] : [],
      }),
    )
    .filter(({ queries: [query = ''] }) => response.css(query).length > 0);
}

/** By the page's JSON-LD, or else its microdata. With `openGraph`, failing those, by that. */
export function structuredRecord(response: Response, { openGraph = false } = {}): RecordPlan | undefined {
  const jsonLd = jsonLdOf(response);
  if (jsonLd) return { jsonLd, fields: [] };
  const micro = microdataOf(bodyOf(response)).map(fromPage);
  const fields = micro.length > 0 || !openGraph ? micro : openGraphOf(response);
  return fields.length > 0 ? { fields } : undefined;
}

/** What pages of one kind show, without their menus and the lists of other things. */
export function shownFields(responses: Response[]): FoundField[] {
  const bodies = responses.map(bodyOf);
  const isOfOthers = (row: Element): boolean =>
    findAll(row, ({ name }) => name === 'a').length > 0 && partsOf(row).length > 1;
  const isHeading = ({ name }: Element): boolean => name === 'h1';
  const left = bodies.flatMap((body) => [
    ...findAll(
      body,
      (one) =>
        (isFurniture(one) && findAll(one, isHeading).length === 0) ||
        isAside(one) ||
        (isMenuLike(one) && one.name === 'ul'),
    ),
    ...findLists(body).flatMap(({ score, rows, table }) =>
      score > 0 && (table || rows.every(isOfOthers)) ? rows : [],
    ),
  ]);
  const skip = new Set<AnyNode>(left.flatMap((one) => findAll(one, () => true, [one])));
  const keys = keysByValue(responses.map((response) => response.data().jsonLd));
  return fieldsOf(
    bodies,
    slotsOf(
      bodies.map((body) => [body]),
      { isPage: true, skip },
    ),
    [keys],
  );
}

/** The examples' fields, where the page shows them all. */
export function recordWith(response: Response, examples: Examples): RecordPlan | undefined {
  const fit = fitExamples(shownFields([response]), examples);
  return fit.fields.size === Object.keys(examples).length ? { fields: renamed([], fit).map(fromPage) } : undefined;
}

/** What the pages of some records have that the list does not. `known` are those records, and `examples` name fields. */
export function detailsOf(responses: Response[], known: Record<string, unknown>[], examples: Examples): RecordPlan {
  const all = shownFields(responses);
  const fit = fitExamples(all, examples);
  const isNews = ({ values }: FoundField): boolean =>
    !Object.keys(known[0] ?? {}).some((name) =>
      values.every((value, at) => JSON.stringify(value) === JSON.stringify(known[at]?.[name])),
    );
  const isTelling = (field: FoundField): boolean =>
    field.slot.label !== undefined ||
    ((responses.length > 1 ? !isConstant(field) && (field.isNamed || field.values.every(Boolean)) : field.isNamed) &&
      field.slot.kind !== 'link');
  const chosen = [
    ...renamed([], fit),
    ...all.filter((field) => ![...fit.fields.values()].includes(field) && isNews(field) && isTelling(field)),
  ];
  const taken = new Set(Object.keys(known[0] ?? {}));
  const fields = chosen.map((field) => fromPage({ ...field, name: freeName(field.name, taken) }));
  const jsonLd = responses.map(jsonLdOf).find(Boolean);
  return { fields, jsonLd: jsonLd && { ...jsonLd, fields: jsonLd.fields.filter(({ name }) => !taken.has(name)) } };
}
