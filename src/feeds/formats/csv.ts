import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { stringify } from 'csv-stringify/sync';
import { FatalError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import type { FeedWriter } from '../../core/output.js';
import { AppendFile } from '../append-file.js';
import type { Format, WriterOptions } from '../format.js';
import { replaceFile } from '../replace.js';
import { Spool } from '../spool.js';
import { fieldOf, toText } from '../values.js';
import { checkHeader, type Dialect, type ExistingCsv, foldName, inspectCsv, widened } from './csv-file.js';
import { escapeFormula } from './csv-formulas.js';

const MAX_COLUMNS = 16_384;
/** A new column means copying the file. Past this many copied bytes, rows wait for one last copy at the end. */
const COPY_BUDGET = 32 * 2 ** 20;

/** Other delimiters are quoted too, or a spreadsheet that splits on them would find a formula inside a cell. */
function records(rows: string[][], { delimiter, newline }: Dialect): string {
  const quoted_empty = rows[0]?.length === 1 || undefined;
  return stringify(rows, { delimiter, record_delimiter: newline, quoted_match: /[,;\t\r\n\ufeff]/, quoted_empty });
}

const cells = (
  item: Item,
  names: readonly (string | undefined)[],
  hasDecimalComma?: (column: number) => boolean,
): string[] =>
  names.map((name, column) => {
    const value = name === undefined ? '' : fieldOf(item, name);
    const text = toText(value);
    return typeof value === 'number' && hasDecimalComma?.(column) ? text.replace('.', ',') : escapeFormula(text);
  });

async function open({ file, shown, fields, commit }: WriterOptions, usual: Dialect): Promise<FeedWriter> {
  let out: AppendFile | undefined = new AppendFile(file, commit);
  let csv: ExistingCsv;
  try {
    csv = await inspectCsv(file, shown, out.start(shown), usual);
  } catch (error) {
    out.close();
    throw error;
  }
  const { header } = csv;
  /** The field in each column, once an item has had it. */
  const names: (string | undefined)[] = header.map(() => undefined);
  const known = new Set<string>();
  const waiting = new Spool(file);
  let width = header.length;
  let copied = 0;

  const saved = header.map(foldName);

  /** A field goes under its own name, or else under that name as a person may have retyped it: `Unit price`. */
  function learn(fields: readonly string[]): void {
    const fresh = fields.filter((name) => !known.has(name));
    if (known.size === 0 && fresh.length > 0) checkHeader(csv, fresh, shown);
    const place = (name: string, fits: (column: number) => boolean): boolean => {
      const column = names.findIndex((taken, at) => taken === undefined && fits(at));
      if (column >= 0) names[column] = name;
      return column >= 0;
    };
    const unplaced = fresh.filter(
      (name) => !place(name, (at) => [name, escapeFormula(name), `'${name}`].includes(header[at] as string)),
    );
    for (const name of unplaced) {
      if (!foldName(name) || !place(name, (at) => saved[at] === foldName(name)))
        names[header.push(escapeFormula(name)) - 1] = name;
    }
    for (const name of fresh) known.add(name);
    if (header.length > MAX_COLUMNS) {
      throw new FatalError(`${shown} would have over ${MAX_COLUMNS} columns. Set feedFields, or write JSON Lines.`);
    }
  }

  const rows = (items: readonly Item[]): string =>
    records(
      items.map((item) => cells(item, names, csv.hasDecimalComma)),
      csv,
    );

  async function rewrite(groups: AsyncIterable<readonly Item[]> | (readonly Item[])[], count: number): Promise<void> {
    // Windows cannot replace an open file.
    out?.close();
    out = undefined;
    const added = records([header.slice(width)], csv).slice(0, -csv.newline.length);
    async function* content(): AsyncIterable<Buffer | string> {
      yield* widened(file, csv, added, header.length);
      for await (const items of groups) yield rows(items);
    }
    await replaceFile(file, count, commit, (tempPath) => pipeline(content, createWriteStream(tempPath)));
    out = new AppendFile(file, commit);
    width = header.length;
    csv.unended = false;
  }

  try {
    learn(fields ?? []);
  } catch (error) {
    out.close();
    throw error;
  }
  return {
    async write(items) {
      for (const item of items) learn(Object.keys(item));
      if (header.length === 0 || waiting.count > 0) return waiting.add(items);
      const size = out?.size ?? 0;
      if (size === 0 || header.length === width) {
        const lead = size === 0 ? records([header], csv) : csv.unended ? csv.newline : '';
        await out?.add(items.length, Buffer.from(lead + rows(items)));
        width = header.length;
        csv.unended = false;
        return;
      }
      copied += size;
      return copied > COPY_BUDGET ? waiting.add(items) : rewrite([items], items.length);
    },
    async finish() {
      if (header.length > width && (waiting.count > 0 || width === 0)) {
        await rewrite(waiting.groups(2 ** 20), waiting.count);
      }
    },
    release() {
      out?.close();
      waiting.remove();
    },
  };
}

function delimited(delimiter: string): Format {
  const dialect = { delimiter, newline: '\n' };
  return {
    open: (options) => open(options, dialect),
    layout: (fields) =>
      fields && {
        head: records([fields.map(escapeFormula)], dialect),
        rows: (items) =>
          records(
            items.map((item) => cells(item, fields)),
            dialect,
          ),
        tail: '',
      },
  };
}

export const csv: Format = delimited(',');
export const tsv: Format = delimited('\t');
