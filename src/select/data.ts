import type { Element } from 'domhandler';
import { readLiteral } from './literal.js';
import { findAll, rawText } from './nodes.js';
import type { Page } from './page.js';
import { parseHtml } from './parse.js';

// biome-ignore lint/suspicious/noExplicitAny: a spider reads a site's data without a cast, as it does parsed JSON
export type Json = any;

/** The data that a page carries for machines. */
export interface PageData {
  /** Each JSON-LD object. Lists and `@graph` are flattened. */
  jsonLd: Json[];
  /** By property, without `og:`. One that is repeated is a list. */
  openGraph: Record<string, string | string[]>;
  /** By the global's name or the script's id: `__NEXT_DATA__`, `__INITIAL_STATE__` and their like. */
  appState: Record<string, Json>;
}

const OPEN_GRAPH = /^(og|article|book|profile|product|music|video|twitter):/;
const GLOBAL = String.raw`\b(?:window|self|globalThis)(?:\.([\w$]+)|\[["']([\w$-]+)["']\])`;
const VARIABLE = String.raw`\b(?:var|let|const)\s+(__[\w$]+|[\w$]{0,60}(?:State|Data|STATE|DATA)\b)|(?<![\w$.])(__[A-Z][\w$]+)`;

/** What stands before a value or between two. A comment that opens on JSON wraps it, and does not hide it. */
const BETWEEN =
  /[\s,;]+|<!--(?=\s*(?:\/\/\s*)?(?:\{|\[\s*\{))|<!--[\s\S]*?(?:-->|$)|<!\[CDATA\[|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y;

function pastComments(source: string, start: number): number {
  let end = start;
  for (BETWEEN.lastIndex = start; BETWEEN.test(source); ) end = BETWEEN.lastIndex;
  return end;
}

/** Sites wrap their JSON in comments, escape it as HTML, leave line breaks in strings and commas at the end, and put several in a row. */
function looseJson(text: string): unknown[] {
  try {
    return [JSON.parse(text)];
  } catch {
    const isEscaped = /^[^"']*&(quot|#0*34|#x0*22);/i.test(text);
    const plain = isEscaped ? rawText(parseHtml(text.replaceAll('<', '&lt;'))) : text;
    const source = plain.slice(pastComments(plain, 0));
    const values: unknown[] = [];
    for (
      let read = readLiteral(source);
      isObject(read.value);
      read = readLiteral(source, pastComments(source, read.end))
    ) {
      values.push(read.value);
    }
    return values;
  }
}

/** An object around a `@graph` is kept only if it is a thing itself. */
function withoutGraph(object: Json): Json[] {
  if (!object?.['@graph']) return [object].flat();
  const { '@graph': graph, ...own } = object;
  return [own['@type'] ? own : [], graph].flat();
}

const isObject = (value: unknown): value is Json => typeof value === 'object' && value !== null;

function* assignedState(script: string): Generator<[string, unknown]> {
  const assignment = new RegExp(String.raw`(?:${GLOBAL}|${VARIABLE})\s*=(?![=>])`, 'g');
  for (let found = assignment.exec(script); found; found = assignment.exec(script)) {
    const { value, end } = readLiteral(script, assignment.lastIndex);
    assignment.lastIndex = end;
    if (isObject(value) && Object.keys(value).length > 0) yield [found.slice(1).find(Boolean) as string, value];
  }
}

/** Next.js's app router streams its data in pieces of text. */
function flightOf(script: string): string {
  const push = 'self.__next_f.push(';
  const piece = script.startsWith(push) ? readLiteral(script, push.length).value : undefined;
  return Array.isArray(piece) && piece[0] === 1 ? String(piece[1]) : '';
}

function openGraphOf(metas: Element[]): PageData['openGraph'] {
  const values = new Map<string, Set<string>>();
  for (const { attribs } of metas) {
    const property = (attribs.property ?? attribs.name ?? '').trim().toLowerCase();
    if (!OPEN_GRAPH.test(property) || attribs.content === undefined) continue;
    const key = property.replace(/^og:/, '');
    values.set(key, (values.get(key) ?? new Set<string>()).add(attribs.content.trim()));
  }
  return Object.fromEntries([...values].map(([key, all]) => [key, all.size > 1 ? [...all] : [...all].join()]));
}

/** Reads a page's data from its HTML. No script is run. */
export function findData(page: Page): PageData {
  const jsonLd: Json[] = [];
  const state = new Map<string, unknown>();
  let flight = '';
  for (const element of findAll(page.root, ({ name, attribs }) => name === 'script' || 'data-page' in attribs)) {
    const { id, type = '', 'data-page': inertia } = element.attribs;
    if (element.name !== 'script') {
      const value = inertia?.startsWith('{') && looseJson(inertia)[0];
      if (isObject(value)) state.set('data-page', value);
    } else if (/ld\+json/i.test(type)) {
      for (const one of looseJson(rawText(element)).flat().flatMap(withoutGraph)) if (isObject(one)) jsonLd.push(one);
    } else if (/json/i.test(type)) {
      const name = id || (inertia && 'data-page');
      const value = name && looseJson(rawText(element))[0];
      if (name && isObject(value)) state.set(name, value);
    } else if (/^$|script|module/i.test(type)) {
      const script = rawText(element).trimStart();
      const piece = flightOf(script);
      flight += piece;
      if (!piece) for (const [name, value] of assignedState(script)) state.set(name, value);
    }
  }
  if (flight) state.set('__next_f', flight);
  return { jsonLd, openGraph: openGraphOf(page.metadata), appState: Object.fromEntries(state) };
}
