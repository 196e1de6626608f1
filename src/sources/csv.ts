import { Readable } from 'node:stream';
import { z } from 'zod';
import type { Crawl } from '../core/crawl.js';
import { validate } from '../core/validate.js';
import { unescapeFormula } from '../feeds/formats/csv-formulas.js';
import { SelectError } from '../select/errors.js';
import { lazy } from '../select/lazy.js';
import { LINE_END, MAX_RECORD_LENGTH, withPlainLineEnds } from './lines.js';
import { type Opened, type ReadOptions, readSource, type Source } from './open.js';
import { splitTsv, tsvRows } from './tsv.js';

const streaming = lazy<typeof import('csv-parse')>('csv-parse');
const whole = lazy<typeof import('csv-parse/sync')>('csv-parse/sync');

export interface CsvOptions extends ReadOptions {
  /** The default is whichever of comma, semicolon, tab and `|` fits. */
  delimiter?: string;
  /** The default is `"`. Stating it also says that every quoted cell is meant as one, whatever it holds. */
  quote?: string;
  /** The names of the columns, for a file with no header. */
  columns?: readonly string[];
}

const text = z.string().min(1);
const csvOptions = z.strictObject({ encoding: text, delimiter: text, quote: text, columns: z.array(text) }).partial();

export interface CsvRecord {
  cells: string[];
  /** The line that it starts on. */
  line: number;
}

/** In a tie the first wins: a cell is more likely to hold a comma than a tab or a semicolon. */
const DELIMITERS = ['\t', ';', ',', '|'];
const SAMPLE_ROWS = 50;
/** Excel's way to state the delimiter. */
const SEP_LINE = /^"?sep=(.)"?[\r\n]/i;

export const filled = (cells: string[]): number => cells.filter(Boolean).length;

function dialect(delimiter: string, quote = '"'): import('csv-parse').Options {
  return {
    ...{ delimiter, quote, escape: quote, record_delimiter: '\n', max_record_size: MAX_RECORD_LENGTH },
    ...{ relax_quotes: true, relax_column_count: true, trim: true },
  };
}

function sampleRows(head: string, delimiter: string, quote?: string): string[][] {
  const lines = head.replace(SEP_LINE, '').split(LINE_END, SAMPLE_ROWS * 4);
  const options = { ...dialect(delimiter, quote), skip_records_with_error: true };
  const text = `${lines.join('\n')}\n`;
  const rows: string[][] = delimiter === '\t' && !quote ? splitTsv(text, false).rows : whole().parse(text, options);
  return rows.filter(filled).slice(0, SAMPLE_ROWS);
}

/** The most common of `values`. The larger wins a tie. */
function commonest(values: number[]): number {
  const count = (value: number): number => values.filter((other) => other === value).length;
  return values.toSorted((a, b) => count(b) - count(a) || b - a)[0] ?? 0;
}

/** The delimiter that splits most of the rows, and among equals into most cells. Undefined for a single column. */
export function sniffDelimiter(head: string, quote?: string): string | undefined {
  const fits = DELIMITERS.map((delimiter) => {
    const widths = sampleRows(head, delimiter, quote).map((cells) => cells.length);
    const split = widths.filter((width) => width > 1);
    return { delimiter, share: split.length / (widths.length || 1), width: commonest(split) };
  });
  const [best] = fits.filter(({ share }) => share >= 0.5).sort((a, b) => b.share - a.share || b.width - a.width);
  return SEP_LINE.exec(head)?.[1] ?? best?.delimiter;
}

export const loneQuote = (line: number): SelectError =>
  new SelectError(`The row on line ${line} has a quote that takes in the rows below it. Remove it, or double it.`);

/** Two lone quotes look like one quoted cell, but each line between them is a whole row. Prose has a space after a comma. */
function holdsRows(lines: string[], width: number, delimiter: string): boolean {
  const rows = lines.filter(Boolean);
  const isRow = (row: string): boolean => row.split(delimiter).length === width && !/^\s/.test(row);
  const isProse = delimiter !== '\t' && (rows.length < 3 || rows.some((row) => row.includes(`${delimiter} `)));
  return width > 1 && rows.length > 1 && !isProse && rows.every(isRow);
}

/** A fault is passed along with the rows. Left to end the stream, it would take the rows before it too. */
async function* parsed(
  text: AsyncIterable<string>,
  delimiter: string,
  quote?: string,
): AsyncGenerator<string[] | Error> {
  const input = Readable.from(text);
  const parser = streaming().parse({ ...dialect(delimiter, quote), skip_records_with_error: true });
  parser.on('skip', (error) => parser.push(error));
  input.on('error', (error) => parser.push(error)).pipe(parser);
  try {
    yield* parser;
  } finally {
    input.destroy();
  }
}

function explained(error: Error, line: number): Error {
  if (!(error instanceof streaming().CsvError)) return error;
  if (/MAX_RECORD/.test(error.code)) {
    const limit = `is over the limit of ${MAX_RECORD_LENGTH} characters`;
    return new SelectError(`The row on line ${line} ${limit}. Look for a quote that is never closed.`);
  }
  const cause = /QUOTE_NOT_CLOSED/.test(error.code) ? 'a quote that is never closed' : 'a stray quote';
  return new SelectError(`The row on line ${line} has ${cause}. Mend it, or double the quote.`);
}

/** The rows that are not empty, with their cells trimmed, and without the apostrophe that guards a formula. */
export async function* csvRecords(opened: Opened, delimiter: string, quote?: string): AsyncGenerator<CsvRecord> {
  const text = withPlainLineEnds(opened.text);
  const isTsv = delimiter === '\t' && !quote;
  let line = 1;
  for await (const record of isTsv ? tsvRows(text) : parsed(text, delimiter, quote)) {
    if (!Array.isArray(record)) throw explained(record, line);
    const lines = record.join(delimiter).split('\n');
    if (!quote && lines.length > 1 && holdsRows(lines, record.length, delimiter)) throw loneQuote(line);
    const cells = record.map((cell) => unescapeFormula(cell.trim()));
    if (filled(cells) > 0 && !(line === 1 && SEP_LINE.test(opened.head))) yield { cells, line };
    line += lines.length;
  }
}

/** Makes objects of rows. Names are in lower case, and a column with none, or with a used one, is `column3`. */
export function rowMaker(header: readonly string[]): (cells: string[]) => Record<string, string> {
  const used = new Set<string>();
  const names = header.map((written) => {
    const name = written.toLowerCase();
    return !used.has(name) && used.add(name) ? name : '';
  });
  return (cells) => {
    const pairs = Array.from({ length: Math.max(names.length, cells.length) }, (_, at) =>
      names[at] || cells[at] ? [[names[at] || `column${at + 1}`, cells[at] ?? '']] : [],
    );
    return Object.fromEntries(pairs.flat());
  };
}

/** Lets `row.SKU` be read as the file spells it. Only the lower-case name is listed or stored. */
function withSpellings(row: Record<string, string>, header: readonly string[]): Record<string, string> {
  for (const name of header) {
    if (name && !(name in row)) Object.defineProperty(row, name, { value: row[name.toLowerCase()], writable: true });
  }
  return row;
}

/** Whether a row is a title or a label, where most rows fill `usual` cells. pandas leaves its first column unnamed. */
function isTitle(cells: string[], usual: number): boolean {
  const count = filled(cells);
  if (count >= usual || (cells[0] === '' && count === usual - 1)) return false;
  return count < Math.max(2, usual / 2) || /:$/.test(cells[0] ?? '');
}

const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt):?$/i;
const UNIT = /^([[(].*[\])]|[\p{Sc}%-]|°[CF]|[kmc]?[gml])?$/u;

/** The row below the header may be more of the header. */
function checkFirstRow({ cells, line }: CsvRecord, header: readonly string[], { name, warn }: Opened): void {
  // A heading that spans columns leaves gaps, and has the real names below it.
  const gap = cells.findIndex((cell, at) => cell && at > 0 && header[at] === '');
  if (gap > 0 && !cells.some((cell) => /^[^\p{L}]*\d|:\/\//u.test(cell))) {
    throw new SelectError(
      `The header has no name for column ${gap + 1}. Name it or, if the names are on line ${line}, remove what is above that.`,
    );
  }
  if (cells.length > 1 && cells.every((cell) => UNIT.test(cell))) {
    warn(`${name}: line ${line} looks like units, and was read as a row. If it is those, remove it.`);
  }
}

/** Streams a CSV file's rows, as objects keyed by its header. */
export function csvRows(source: Source, crawl: Crawl, options: CsvOptions = {}): AsyncIterable<Record<string, string>> {
  const { encoding, quote, columns, delimiter: given } = validate(csvOptions, options, 'csvRows()');
  return readSource(source, { crawl, encoding }, async function* (opened) {
    if (/^\s*<(!doctype|html|\?xml)/i.test(opened.head)) throw new SelectError('It is HTML or XML, not CSV.');
    const delimiter = given ?? sniffDelimiter(opened.head, quote) ?? ',';
    const usual = commonest(sampleRows(opened.head, delimiter, quote).map(filled));
    let header = columns;
    let toRow = header && rowMaker(header);
    let last: CsvRecord | undefined;
    for await (const record of csvRecords(opened, delimiter, quote)) {
      const { cells, line } = record;
      if (header && toRow) {
        if (!last && !columns) checkFirstRow(record, header, opened);
        last = record;
        yield withSpellings(toRow(cells), header);
      } else if (isTitle(cells, usual))
        opened.warn(`${opened.name}: line ${line} was taken for a title above the header.`);
      else [header, toRow] = [cells, rowMaker(cells)];
    }
    if (!header) opened.warn(`${opened.name} has no header and no rows.`);
    if (TOTAL.test(last?.cells.find(Boolean) ?? '')) {
      opened.warn(
        `${opened.name}: line ${last?.line} looks like a total, and was read as a row. If it is one, remove it.`,
      );
    }
  });
}
