// Chooses a field's cleaner by its values. A cleaner drops what it cannot read, so nearly all of them have to fit.
import type { AnyNode } from 'domhandler';
import { parseDate } from '../../select/dates.js';
import { SelectError } from '../../select/errors.js';
import { isElement } from '../../select/nodes.js';
import { parsePrice } from '../../select/prices.js';
import type { Cleaner } from '../plan.js';

/** One amount with its currency, and no other word than "from" or "now". */
export function isPrice(text: string): boolean {
  const shape = /^((from|now|only|ab|price):? )?[^\d\s]{0,4} ?\d[\d.,'’ ]*(,-)? ?[^\d\s/]{0,4}$/i;
  return text.length < 40 && shape.test(text) && parsePrice(text, { locale: 'en' })?.currency !== undefined;
}

/** The date that is all of the text. "3 days ago" is none, since it would give another value on each run. */
export function dateIn(text: string, order?: 'dmy' | 'mdy'): string | undefined {
  const words = text.match(/\p{L}{3,}/gu) ?? [];
  const hasYear = /\b(1[89]|2[01])\d\d(?!\d)/.test(text) || /^\d\d?\/\d\d?\/\d\d$/.test(text);
  if (text.length > 45 || words.length > 3 || !hasYear || /^[\d.]{0,7}$|^\d+$| [-–] /.test(text)) return undefined;
  // Besides the month there may be a weekday and a zone, but nothing that the date would lose.
  const others = words.filter((word) => !/^(mon|tue|wed|thu|fri|sat|sun|utc|gmt|posted|published|updated)/i.test(word));
  if (others.length > (/\d[-/.]\d\d?[-/.]\d/.test(text) ? 0 : 1) || /^\p{L}{1,2}-?\d/u.test(text)) return undefined;
  try {
    return parseDate(text, { order });
  } catch (error) {
    if (error instanceof SelectError) return undefined;
    throw error;
  }
}

function dateCleaner(texts: string[]): Cleaner | undefined {
  const pairs = texts.flatMap((text) => {
    const [, first, second] = /(?<![\d-])(\d\d?)[-/](\d\d?)[-/]\d\d/.exec(text) ?? [];
    return first ? [[Number(first), Number(second)] as const] : [];
  });
  const order = pairs.some(([first]) => first > 12)
    ? 'dmy'
    : pairs.some(([, second]) => second > 12)
      ? 'mdy'
      : undefined;
  // Where nothing tells the day from the month, the text is kept.
  if ((pairs.length > 0 && !order) || !texts.every((text) => dateIn(text, order))) return undefined;
  return order ? ['date', { order }] : ['date'];
}

/** `name` is what the page calls the field. */
export function cleanerFor(texts: string[], nodes: AnyNode[], name = ''): Cleaner | undefined {
  const values = texts.filter((text) => /[\p{L}\p{N}]/u.test(text));
  if (values.length === 0) return undefined;
  if (nodes.every((node) => isElement(node) && dateIn(node.attribs.datetime ?? ''))) return ['date'];
  const figures = values.filter((text) => /\d/.test(text));
  const isAmount = (text: string): boolean => isPrice(text) || (/price$/i.test(name) && /^[\d.,]+$/.test(text));
  if (figures.length > values.length / 2 && figures.every(isAmount)) return ['price'];
  return dateCleaner(values);
}
