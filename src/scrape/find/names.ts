// Names a field.
import type { AnyNode, Element } from 'domhandler';
import { findAll, isElement } from '../../select/nodes.js';
import type { Page } from '../../select/page.js';
import { classesOf, marksOf, wordsOf } from './classes.js';
import { ancestorsOf, tally, textOf } from './tree.js';

/** Words that any part of any page could be called by. */
const EMPTY =
  /^(js|entry|post|inline|head|item|items|card|list|row|cell|col|text|value|root|inner|outer|wrap|wrapper|container|content|body|main|box|field|data|info|meta|link|btn|button|typography|primary|secondary|default|dense|small|medium|large|sm|md|lg|xs|xl|gutter|bottom|no|flex|module|[a-z]|.*\d.*)$/;
/** A first word that so many of a page's classes share is a library's prefix. */
const PREFIX_USES = 6;

export const camelCase = (words: string[]): string =>
  words.map((word, at) => (at === 0 ? word : word.charAt(0).toUpperCase() + word.slice(1))).join('');

/** Gives the name that the classes of an element, or of what wraps it alone, have for it within its row. */
export function classNamer(page: Page): (node: AnyNode, row: Element) => string | undefined {
  const classes = new Set(findAll(page.root, () => true).flatMap(classesOf));
  const firsts = tally([...classes].map(wordsOf).flatMap((words) => (words.length > 1 ? words.slice(0, 1) : [])));
  const prefixes = new Set(firsts.filter(([, uses]) => uses >= PREFIX_USES).map(([word]) => word));
  return (node, row) => {
    const ofRow = new Set(marksOf(row).flatMap(({ name }) => wordsOf(name)));
    const wrappers = [node, ...ancestorsOf(node)]
      .filter(isElement)
      .filter((one) => one !== row && textOf(one) === textOf(node));
    for (const { name } of wrappers.slice(0, 3).flatMap(marksOf)) {
      if (name.includes('--') || name.includes('/')) continue;
      const all = wordsOf(name.replace(/^.*[a-z](__(?=[a-z])|_(?=[a-z]+_+$))/i, ''));
      const words = all.filter(
        (word, at) =>
          !EMPTY.test(word) && !(at < all.length - 1 && (ofRow.has(word) || (at === 0 && prefixes.has(word)))),
      );
      if (words.length > 0) return camelCase(words.slice(-2));
    }
    return undefined;
  };
}

/** The keys under which JSON has each text, as in JSON-LD or an API's answer. */
export function keysByValue(data: unknown, into = new Map<string, string>(), key = '', depth = 0): Map<string, string> {
  if (typeof data === 'string' || typeof data === 'number') {
    if (/^[a-z]\w{0,40}$/i.test(key) && !into.has(String(data))) into.set(String(data), key);
  } else if (typeof data === 'object' && data !== null && depth < 12) {
    for (const [name, member] of Object.entries(data)) {
      // A brand's name is the brand.
      const isOwner = name === 'name' && /^(brand|author|publisher|seller|location|\w+Organization)$/.test(key);
      if (into.size < 100_000) keysByValue(member, into, Array.isArray(data) || isOwner ? key : name, depth + 1);
    }
  }
  return into;
}

/** The key that most of these values have. */
export function keyOf(values: unknown[], keys: Map<string, string>): string | undefined {
  const found = values.map((value) => keys.get(String(Object(value).amount ?? value)));
  const [[key, count] = [undefined, 0]] = tally(found.filter(Boolean));
  return count > 0.6 * values.length ? key : undefined;
}

/** `wanted`, or that with a number. It is added to `taken`. */
export function freeName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let number = 2; taken.has(name) || name === '__proto__'; number++) name = `${wanted}${number}`;
  taken.add(name);
  return name;
}
