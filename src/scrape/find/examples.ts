// Matches the values that a person has typed, or that a contract holds, with those of a page.
import { parsePrice } from '../../select/prices.js';
import { dateIn } from './cleaners.js';
import type { FoundField } from './fields.js';
import { freeName } from './names.js';

export type Examples = Record<string, unknown>;

const plain = (value: unknown): string =>
  String(value).normalize('NFKC').toLowerCase().replace(/[‘’]/g, "'").replace(/[“”]/g, '"').replace(/\s+/g, ' ').trim();

function amountOf(value: unknown): number | undefined {
  if (typeof value !== 'string') return typeof value === 'number' ? value : Object(value).amount;
  return /^[^\d\s]{0,4} ?\d[\d.,'’ ]*[^\d\s]{0,4}$/.test(value) &&
    (!/\p{L}/u.test(value) || parsePrice(value)?.currency)
    ? parsePrice(value, { locale: 'en' })?.amount
    : undefined;
}

/** 2 where they are the same text, amount or date; 1 where `value` has `wanted` as a part; else 0. */
export function likeness(value: unknown, wanted: unknown): number {
  if (Array.isArray(wanted)) return likeness(value, wanted[0]);
  if (Array.isArray(value)) return Math.max(0, ...value.map((one) => likeness(one, wanted)));
  if (value === undefined || value === null) return 0;
  const amount = amountOf(wanted);
  if (amount !== undefined && amount === amountOf(value)) return 2;
  if (typeof value === 'object' || typeof wanted === 'object')
    return Number(JSON.stringify(value) === JSON.stringify(wanted)) * 2;
  const [text, part] = [plain(value), plain(wanted)];
  const day = (one: unknown): string | undefined => dateIn(String(one))?.slice(0, 10);
  if (text === part || (day(wanted) && day(wanted) === day(value))) return 2;
  const at = text.indexOf(part);
  return Number(at >= 0 && !/[\p{L}\d]/u.test(`${text[at - 1] ?? ''}${text[at + part.length] ?? ''}`));
}

/** The field that shows each example, by the example's name, and how well they fit. */
export interface Fit<Column = FoundField> {
  fields: Map<string, Column>;
  strength: number;
}

/** The examples are best of one record, but need not be. */
export function fitExamples<Column extends Pick<FoundField, 'name' | 'values'>>(
  fields: Column[],
  examples: Examples,
): Fit<Column> {
  const wanted = Object.entries(examples);
  const scores = wanted.map(([, example]) =>
    fields.map(({ values }) => values.map((value) => likeness(value, example))),
  );
  const totals = (fields[0]?.values ?? []).map((_value, row) =>
    scores.reduce((total, ofExample) => total + Math.max(...ofExample.map((ofField) => ofField[row] ?? 0)), 0),
  );
  const row = totals.reduce((best, total, at) => (total > (totals[best] ?? 0) ? at : best), 0);
  const fit: Fit<Column> = { fields: new Map(), strength: 0 };
  for (const [at, [name]] of wanted.entries()) {
    const ranked = fields
      .map((field, index) => {
        const own = scores[at]?.[index] ?? [];
        const strength = own.includes(2) ? 2 : Number(own.includes(1));
        return {
          field,
          strength,
          merit: 4 * strength + 2 * Number(own[row] === strength) + Number(plain(field.name) === plain(name)),
        };
      })
      .filter(({ field, strength }) => strength > 0 && ![...fit.fields.values()].includes(field));
    const [best] = ranked.sort((a, b) => b.merit - a.merit);
    if (!best) continue;
    fit.fields.set(name, best.field);
    fit.strength += best.strength;
  }
  return fit;
}

/** Gives the fields the examples' names, and puts those first. */
export function renamed(fields: FoundField[], fit: Fit): FoundField[] {
  const taken = new Set(fit.fields.keys());
  const others = fields.filter((field) => ![...fit.fields.values()].includes(field));
  return [
    ...[...fit.fields].map(([name, field]) => ({ ...field, name })),
    ...others.map((field) => ({ ...field, name: freeName(field.name, taken) })),
  ];
}
