import type { AnyNode } from 'domhandler';
import { compileCss, type Match, selectCss } from './css.js';
import { quote, SelectError } from './errors.js';
import { collapse, isElement, isText, rawText, readableText } from './nodes.js';
import type { Page } from './page.js';
import { serialize } from './parse.js';
import { compileXPath, selectXPath, type XPathOptions } from './xpath.js';

/** What a query matched: elements, text or attribute values. Iterating gives a selection for each match. */
export class Selection implements Iterable<Selection> {
  /** @internal */
  constructor(
    /** @internal */ readonly page: Page,
    /** @internal */ readonly matches: readonly Match[],
  ) {}

  get length(): number {
    return this.matches.length;
  }

  *[Symbol.iterator](): Iterator<Selection> {
    for (const match of this.matches) yield new Selection(this.page, [match]);
  }

  /** The match at `index`, counted from the end if negative. It is empty where there is none. */
  at(index: number): Selection {
    const match = this.matches.at(index);
    return new Selection(this.page, match === undefined ? [] : [match]);
  }

  map<Value>(read: (match: Selection, index: number) => Value): Value[] {
    return Array.from(this, read);
  }

  /** Searches each match and what is inside it. */
  css(query: string): Selection {
    const { xml } = this.page;
    compileCss(query, xml);
    return this.#search((scope) => selectCss(query, scope, xml));
  }

  /** Runs `query` from each match. Start it with `.//` to stay inside. */
  xpath(query: string, options?: XPathOptions): Selection {
    compileXPath(query);
    return this.#search((scope) => selectXPath(query, scope, this.page, options));
  }

  /** The first match: an element's HTML, or the text or value itself. */
  get(): string | undefined;
  get<Fallback>(fallback: Fallback): string | Fallback;
  get(fallback?: unknown): unknown {
    const [first] = this.matches;
    return first === undefined ? fallback : this.#stringOf(first);
  }

  getAll(): string[] {
    return this.matches.map((match) => this.#stringOf(match));
  }

  /** Every match of `pattern` in `getAll()`: its groups, or the whole match where it has none. */
  re(pattern: RegExp | string): string[] {
    const everywhere = globalPattern(pattern);
    return this.getAll().flatMap((text) =>
      [...text.matchAll(everywhere)].flatMap((found) =>
        found.length > 1 ? found.slice(1).filter((group) => group !== undefined) : found[0],
      ),
    );
  }

  reFirst(pattern: RegExp | string): string | undefined {
    return this.re(pattern)[0];
  }

  /** The attribute of the first match. */
  attr(name: string): string | undefined {
    const [first] = this.matches;
    return typeof first === 'object' && isElement(first) ? first.attribs[name] : undefined;
  }

  /** All text inside all matches, without scripts and styles, and with white space collapsed. */
  text(): string {
    const { xml } = this.page;
    const texts = this.matches.map((match) => (typeof match === 'string' ? collapse(match) : readableText(match, xml)));
    return texts.filter(Boolean).join(' ');
  }

  /** Reads an object, with each field's selector applied to this selection. */
  extract<const Shape extends Fields>(fields: Shape): Extracted<Shape> {
    return extractFields(this, fields);
  }

  /** A selection left in an item by mistake is stored as its matches, not as the whole page. */
  toJSON(): string[] {
    return this.getAll();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    const shown = this.matches.slice(0, 10).map((match) => `\n  ${quote(this.#stringOf(match))}`);
    return `Selection of ${this.length}${shown.join('')}`;
  }

  #search(select: (scope: AnyNode) => Match[]): Selection {
    const found = this.matches.flatMap((match) => (typeof match === 'string' ? [] : select(match)));
    if (this.matches.length < 2) return new Selection(this.page, found);
    // Scopes may nest, and find one node twice.
    const seen = new Set<Match>();
    const unique = found.filter((match) => typeof match === 'string' || (!seen.has(match) && seen.add(match)));
    return new Selection(this.page, unique);
  }

  #stringOf(match: Match): string {
    if (typeof match === 'string') return match;
    return isText(match) ? rawText(match) : serialize(match, this.page.xml);
  }
}

function globalPattern(pattern: RegExp | string): RegExp {
  try {
    return new RegExp(pattern, typeof pattern === 'string' ? 'g' : `${pattern.flags.replace('g', '')}g`);
  } catch (error) {
    throw new SelectError(`${quote(String(pattern))} is not a valid pattern. ${(error as Error).message}.`);
  }
}

/** Each is a selector, a `field()`, or a function of the selection. */
export type Fields = Record<string, string | { read(scope: Selection): unknown } | ((scope: Selection) => unknown)>;

export type Extracted<Shape extends Fields> = {
  -readonly [Key in keyof Shape]: Shape[Key] extends string
    ? string | undefined
    : Shape[Key] extends { read(scope: Selection): infer Value }
      ? Value
      : Shape[Key] extends (scope: Selection) => infer Value
        ? Value
        : never;
};

/** What a query matches, read as XPath if it looks like that, and else as CSS. */
export function matchesOf(scope: Selection, query: string): Selection {
  return /^\s*(\.{0,2}\/|[(@]|\.$|[a-z-]+\()/.test(query) ? scope.xpath(query) : scope.css(query);
}

export function extractFields<Shape extends Fields>(scope: Selection, fields: Shape): Extracted<Shape> {
  const entries = Object.entries(fields).map(([name, spec]) => {
    try {
      if (typeof spec === 'function') return [name, spec(scope)];
      if (typeof spec === 'string')
        return [
          name,
          matchesOf(scope, spec)
            .map((match) => match.text())
            .find(Boolean),
        ];
      if (typeof spec?.read !== 'function') throw new SelectError('Give a selector, a field() or a function.');
      return [name, spec.read(scope)];
    } catch (error) {
      if (error instanceof SelectError) error.message = `Field '${name}': ${error.message}`;
      throw error;
    }
  });
  return Object.fromEntries(entries);
}
