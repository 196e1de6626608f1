import { type DateOptions, parseDate } from './dates.js';
import { quote, SelectError } from './errors.js';
import { isElement } from './nodes.js';
import { type NumberOptions, parseNumber } from './numbers.js';
import type { Page } from './page.js';
import { isStruckOut, priceText } from './price-markup.js';
import { type Price, type PriceOptions, parsePrice } from './prices.js';
import { type Extracted, extractFields, type Fields, matchesOf, type Selection } from './selection.js';

/** A field that takes no more cleaners. */
interface Finished<Value> {
  read(scope: Selection): Value;
}

/** A value on its way through the cleaners, and the match that it came from. */
interface Found<Value> {
  value: Value;
  match: Selection;
}

const languageOf = (page: Page): string | undefined => page.root.children.find(isElement)?.attribs.lang;

/** Selectors and cleaners for one field. A value that a cleaner cannot read is left out; the first that is left wins. */
export class Field<Value = string> {
  /** @internal */
  constructor(
    private readonly queries: readonly string[],
    private readonly clean: (found: Found<string>[]) => Found<Value>[],
  ) {}

  read(scope: Selection): Value | undefined {
    return this.#values(scope)[0];
  }

  /** Your own cleaner. `undefined` leaves the value out. */
  map<Next>(change: (value: Value, match: Selection) => Next | undefined): Field<Next> {
    return new Field(this.queries, (found) =>
      this.clean(found).flatMap(({ value, match }) => {
        const next = change(value, match);
        return next === undefined ? [] : [{ value: next, match }];
      }),
    );
  }

  /** Takes these characters off both ends, as well as white space. */
  trim(this: Field<string>, characters = ''): Field<string> {
    return this.map((text) => {
      const chars = [...text];
      const kept = (char: string): boolean => !characters.includes(char) && /\S/.test(char);
      return chars.slice(Math.max(0, chars.findIndex(kept)), chars.findLastIndex(kept) + 1).join('');
    });
  }

  /** The first group of `pattern`, or its whole match. */
  re(this: Field<string>, pattern: RegExp): Field<string> {
    const single = new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
    return this.map((text) => {
      const found = single.exec(text);
      return found?.[1] ?? found?.[0];
    });
  }

  /** Makes one value of all. */
  join(this: Field<string>, separator = ' '): Field<string> {
    return new Field(this.queries, (found) => {
      const parts = this.clean(found).filter(({ value }) => value !== '');
      return parts.slice(0, 1).map(({ match }) => ({ match, value: parts.map(({ value }) => value).join(separator) }));
    });
  }

  /** An absolute URL: of the value, or of an element's `href` or `src`. */
  url(this: Field<string>): Field<string> {
    return this.map((text, match) => {
      const href = match.attr('href') ?? match.attr('src') ?? text;
      return href ? match.page.resolve(href) : undefined;
    });
  }

  number(this: Field<string>, options?: NumberOptions): Field<number> {
    return this.map((text, { page }) => parseNumber(text, { locale: languageOf(page), ...options }));
  }

  /** What a customer pays. A price that is struck out counts only where nothing else was selected. */
  price(this: Field<string>, options?: PriceOptions): Field<Price> {
    const isOld = ({
      match: {
        matches: [node],
      },
    }: Found<string>): boolean => typeof node === 'object' && isStruckOut(node);
    const current = new Field(this.queries, (found) => {
      const all = this.clean(found);
      const shown = all.filter((one) => !isOld(one));
      return shown.some(({ value }) => value) ? shown : all;
    });
    return current.map((text, { page, matches: [node] }) =>
      parsePrice(typeof node === 'object' ? priceText(node, text) : text, { locale: languageOf(page), ...options }),
    );
  }

  /** An ISO 8601 date, with the time where the page gives one. An element's `datetime` wins over its text. */
  date(this: Field<string>, options?: DateOptions): Field<string> {
    return this.map((text, match) => {
      const all = { locale: languageOf(match.page), ...options };
      return parseDate(match.attr('datetime') ?? '', all) ?? parseDate(text, all);
    });
  }

  /** An object for each match. */
  extract<const Shape extends Fields>(fields: Shape): Field<Extracted<Shape>> {
    return this.map((_value, match) => extractFields(match, fields));
  }

  /** Every value, not only the first. */
  all(): Finished<Value[]> {
    return { read: (scope) => this.#values(scope) };
  }

  default<Fallback>(fallback: Fallback): Finished<Value | Fallback> {
    return { read: (scope) => this.read(scope) ?? fallback };
  }

  /** Throws where there is no value. */
  required(): Finished<Value> {
    const refuse = (): never => {
      throw new SelectError(`${this.queries.map(quote).join(' or ')} gave no value, and the field is required.`);
    };
    return { read: (scope) => this.read(scope) ?? refuse() };
  }

  #values(scope: Selection): Value[] {
    for (const query of this.queries) {
      const matches = matchesOf(scope, query);
      const found = this.clean(matches.map((match) => ({ match, value: match.text() })));
      const values = found.map(({ value }) => value).filter((value) => value !== '');
      if (values.length > 0) return values;
    }
    return [];
  }
}

/** A field for `extract()`, from the first of these CSS selectors or XPath queries that gives a value. */
export function field(query: string, ...fallbacks: string[]): Field {
  return new Field([query, ...fallbacks], (found) => found);
}
