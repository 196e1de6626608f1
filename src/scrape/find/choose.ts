// Chooses among a page's lists, and says how to read the one that is chosen.
import type { Element } from 'domhandler';
import type { Response } from '../../core/response.js';
import { type FieldPlan, hasValue, type List, type ListPlan } from '../plan.js';
import { type Examples, type Fit, fitExamples, renamed } from './examples.js';
import { type FoundField, fieldsOf } from './fields.js';
import { recordOf } from './lists.js';
import { freeName, keysByValue } from './names.js';
import { pathTo, rowsSelector } from './selectors.js';
import { mediaIn, type Slot, slotsOf } from './slots.js';
import { columnsOf, isRegular, recordsIn } from './tables.js';
import { lineOf, pageOf, partsOf, textOf } from './tree.js';

/** A longer list's fields are found in its first rows. */
const MAX_ROWS = 500;
/** So many lists that hold the examples' words are looked into. */
const MAX_TRIED = 12;

export const planOf = ({ name, queries, cleaners }: FoundField): FieldPlan => ({ name, queries, cleaners });

/** A row of headings names the values that stand under its cells. */
function headed(slots: Slot[], rows: Element[], header?: Element): Slot[] {
  const headings = header ? partsOf(header) : [];
  if (!rows.every((row) => partsOf(row).length === headings.length)) return slots;
  return slots.map((slot) => {
    const at = slot.nodes.findIndex(({ length }) => length > 0);
    const line = lineOf(slot.nodes[at]?.[0] as Element);
    const heading = headings[partsOf(rows[at] as Element).findIndex((cell) => line.includes(cell))];
    return { ...slot, label: slot.label ?? ((heading && textOf(heading)) || undefined) };
  });
}

export function fieldsIn({ rows: all, extent, table, header }: List, response: Response): FoundField[] {
  const rows = all.slice(0, MAX_ROWS);
  const columns = table ? columnsOf(table, rows) : [];
  const slots = table
    ? [...columns, ...columns.flatMap(mediaIn)]
    : headed(slotsOf(rows.map((row) => recordOf(row, extent))), rows, header);
  const keys = [response.data().jsonLd, jsonOf(response).map(({ data }) => data)].map((data) => keysByValue(data));
  return fieldsOf(rows, slots, keys);
}

/** The JSON that a page has fetched. */
export function jsonOf({ captured }: Response): { answer: Response; data: unknown }[] {
  return captured.flatMap((answer) => {
    try {
      return answer.status === 200 ? { answer, data: answer.json() } : [];
    } catch {
      return [];
    }
  });
}

/** The list that shows the most of the examples. One that scored 0 has to have those fields in most rows. */
export function listWith(lists: List[], response: Response, examples: Examples): { list: List; fit: Fit } | undefined {
  const squeeze = (text: string): string =>
    text
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[^\p{L}\d]/gu, '');
  const texts = Object.values(examples).map((value) => squeeze(String(Object(value).amount ?? value)));
  const mayShow = ({ rows, extent, score }: List): boolean => {
    const all = squeeze(
      rows
        .flatMap((row) => recordOf(row, extent))
        .map(textOf)
        .join(''),
    );
    return score > 0 || texts.some((text) => all.includes(text));
  };
  const isCommon = ({ values }: FoundField): boolean => values.filter(hasValue).length > Math.max(1, values.length / 2);
  const fits = lists
    .filter(mayShow)
    .slice(0, MAX_TRIED)
    .map((list) => ({ list, fit: fitExamples(fieldsIn(list, response), examples) }))
    .filter(({ list, fit }) => fit.fields.size > 0 && (list.score > 0 || [...fit.fields.values()].every(isCommon)));
  return fits.sort((a, b) => b.fit.fields.size - a.fit.fields.size || b.fit.strength - a.fit.strength)[0];
}

export function planList(list: List, response: Response, examples: Examples, rows = rowsSelector(list.rows)): ListPlan {
  const { table } = list;
  if (table && !isRegular(list.rows)) {
    const records = recordsIn(table);
    const headers = Object.keys(records[0] ?? {});
    const columns = headers.map((name) => ({ name, values: records.map((record) => record[name]) }));
    const names = new Map([...fitExamples(columns, examples).fields].map(([name, column]) => [column.name, name]));
    const taken = new Set(names.values());
    const named = headers.map((header) => ({ header, name: names.get(header) ?? freeName(header, taken) }));
    return { rows, table: pathTo(pageOf(table), table), columns: named };
  }
  const fields = fieldsIn(list, response);
  return { rows, fields: renamed(fields, fitExamples(fields, examples)).map(planOf) };
}
