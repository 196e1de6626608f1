// What an element's classes and attributes say of it.
import type { Element } from 'domhandler';
import { isStable, STATES, TEST_IDS } from '../../recorder/stable-names.js';

/** Classes that say how a thing looks or where it lies: a property and its value, as in `mt-2`, or one word. */
const PROPERTY =
  '[mp][trblxyse]?|[whdgz]|min|max|gap|space|cols?|offset|order|flex|grid|justify|align|items|self|float|fs|fw|lh|no|' +
  'leading|tracking|opacity|overflow|object|aspect|position|top|left|right|bottom|inset|line|divide|cursor|' +
  'whitespace|duration|size|shrink|grow|pull|inline';
const VALUE =
  '\\d+|[a-z]{1,2}|[23x]xl|row|cols?|column|(no)?wrap|none|auto|full|fill|block|inline|flex|grid|start|end|center|between|' +
  'around|left|right|top|bottom|middle|hidden|cover|contain|content|items|square|clamp|tight|wide|bold|normal|span|' +
  'underline|pointer|relative|absolute|grow|shrink|baseline|stretch';
const WORD =
  'flex|grid|block|inline|col|relative|absolute|fixed|sticky|truncate|border|rounded|shadow|clearfix|small|large|bold|' +
  'italic|underline|uppercase|muted|left|right|center|group|grow|transition|container|wrapper|contents|ui';
const STYLE = new RegExp(
  `^([a-z]{1,2}-)?((${PROPERTY})(-(${VALUE}))+|(text|font|bg|border|rounded|shadow|ring|transition)-.*|${WORD})$`,
);
/** A class that a row has for its place or its moment. */
const PASSING =
  /(^|[-_])(odd|even|first|last|alt|stripe[d]?|disabled|hidden|expanded|collapsed|closed|sorted|sorting|(lazy)?loaded|highlight(ed)?)($|[-_])|[-_]\d+$/i;
/** A name that a build has put a hash after, as in `Card_title__x8Yz1`. */
const HASHED = /^(_?[a-z][a-z-]*(?:_{1,2}[a-z][a-z-]*)*?_{1,3})(?=[\w-]*[\dA-Z])[\w-]{5,8}(?:_\d+)?$/i;

/** Letters that no person put together, as in `kXyZab` or `jss12`. */
const isMadeUp = (name: string): boolean =>
  !isStable(name) ||
  /^[a-z]+\d+[a-z\d]*$/i.test(name) ||
  (/^[a-z]{5,7}$/i.test(name) && /[A-Z]/.test(name.slice(1)) && !/^[A-Z]?[a-z]{2,}[A-Z][a-z]{2,}$/.test(name));

function stemOf(name: string): string | undefined {
  const stem = HASHED.exec(name)?.[1];
  return stem && /\d|[A-Z].*[A-Z]|.[A-Z].?$/.test(name.slice(stem.length)) ? stem : undefined;
}

export const cssString = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replace(/\s/g, ' ')}"`;
export const tagOf = ({ name }: Element): string => (/^[a-z][\w-]*$/i.test(name) ? name : '*');
export const classesOf = ({ attribs }: Element): string[] => attribs.class?.split(/\s+/).filter(Boolean) ?? [];
export const isPassing = (name: string): boolean => STATES.test(name) || PASSING.test(name);

/** `productCard__title` gives product, card and title. */
export const wordsOf = (text: string): string[] =>
  text
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .match(/[\p{L}\p{N}\p{M}]+/gu) ?? [];

/** The words of its id, its classes and its test id, with a space between them. */
export const namesOf = (element: Element): string =>
  wordsOf(['id', 'class', ...TEST_IDS].map((name) => element.attribs[name] ?? '').join(' ')).join(' ');

/** A simple selector that matches an element, and the name that it rests on. */
export interface Mark {
  css: string;
  name: string;
}

function attributeMarks(element: Element, names: readonly string[]): Mark[] {
  return names.flatMap((attribute) => {
    const name = element.attribs[attribute];
    return name && /^[\w:/. -]{1,60}$/.test(name) && !/\d$/.test(name)
      ? { css: `[${attribute}=${cssString(name)}]`, name }
      : [];
  });
}

/** The marks that say what an element is, the most lasting first. */
export function marksOf(element: Element): Mark[] {
  const classes = classesOf(element).flatMap((name): Mark | [] => {
    const stem = stemOf(name);
    if (stem) return { css: `[class*=${cssString(stem)}]`, name: stem };
    return isMadeUp(name) || isPassing(name) || STYLE.test(name) ? [] : { css: `.${name}`, name };
  });
  return [
    ...attributeMarks(element, ['itemprop', ...TEST_IDS]),
    ...classes.slice(0, 8),
    ...attributeMarks(element, ['itemtype', 'data-field', 'data-label']),
  ];
}

/** Selectors for its looks, for where no mark will do. */
export const stylesOf = (element: Element): string[] =>
  classesOf(element)
    .filter((name) => STYLE.test(name) && isStable(name) && !STATES.test(name))
    .slice(0, 6)
    .map((name) => `${tagOf(element)}.${name}`);

export function idOf({ attribs: { id = '' } }: Element): string[] {
  return isMadeUp(id) || /\d/.test(id) ? [] : [`#${id}`];
}

export const roleOf = (element: Element): string[] => attributeMarks(element, ['role']).map(({ css }) => css);
