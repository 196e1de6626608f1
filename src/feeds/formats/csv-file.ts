import { createReadStream } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { cannotAdd } from '../format.js';
import { RecordEnds } from './csv-records.js';

/** How a CSV file is written. What is added to it follows suit. */
export interface Dialect {
  delimiter: string;
  newline: string;
}

export interface ExistingCsv extends Dialect {
  header: string[];
  /** The first rows below the header. */
  sample: string[][];
  hasDecimalComma(column: number): boolean;
  /** Whether its last record lacks a line break. */
  unended: boolean;
}

const SAMPLE_ROWS = 200;
const BOM = Buffer.from('\ufeff');

async function* chunksOf(file: string): AsyncIterable<{ bytes: Buffer; bom: boolean }> {
  let first = true;
  for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 20 }) as AsyncIterable<Buffer>) {
    const bom = first && chunk.subarray(0, BOM.length).equals(BOM);
    first = false;
    yield { bytes: bom ? chunk.subarray(BOM.length) : chunk, bom };
  }
}

function dialectOf(start: string, usual: Dialect): Dialect {
  const bare = start.replace(/"[^"]*("|$)/g, 'x');
  const line = /^.*[,;\t].*/m.exec(bare)?.[0] ?? '';
  const [delimiter = usual.delimiter] = [usual.delimiter, ',', ';', '\t'].sort(
    (a, b) => line.split(b).length - line.split(a).length,
  );
  return { delimiter, newline: /\r\n|\r|\n/.exec(bare)?.[0] ?? usual.newline };
}

/** Reads a whole file to see that rows can be added to it. `start` is its first part, as text. */
export async function inspectCsv(file: string, shown: string, start: string, usual: Dialect): Promise<ExistingCsv> {
  if (/^sep=.[\r\n]/.test(start)) throw cannotAdd(shown, 'its first row is a sep= line, not the header');
  const { delimiter, newline } = dialectOf(start, usual);
  const ends = new RecordEnds(delimiter.charCodeAt(0));
  const utf8 = new TextDecoder('utf-8', { fatal: true });
  const top: Buffer[] = [];
  let width = 0;
  let row = 0;
  const ended = (_at: number, cells: number): void => {
    row++;
    width ||= cells;
    if (cells > width) {
      throw cannotAdd(
        shown,
        `row ${row} has ${cells} cells, but the first row, which must be the header, has ${width}`,
      );
    }
  };
  for await (const { bytes } of chunksOf(file)) {
    try {
      utf8.decode(bytes, { stream: true });
    } catch {
      throw cannotAdd(shown, 'it is not UTF-8 text');
    }
    if (row === 0) top.push(bytes);
    ends.scan(bytes, ended);
  }
  if (ends.quoted) throw cannotAdd(shown, `row ${row + 1} has a quote that is never closed`);
  if (ends.cells > 0) ended(0, ends.cells);
  const [header = []] = parse(Buffer.concat(top), { delimiter, to: 1, skip_empty_lines: true, relax_quotes: true });
  const unnamed = header.slice(1).filter((name) => !name.trim()).length;
  const loose = { relax_quotes: true, relax_column_count: true, skip_records_with_error: true, skip_empty_lines: true };
  const sample: string[][] = parse(start, {
    ...loose,
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    to: SAMPLE_ROWS,
  }).slice(1);
  // A spreadsheet fills a title's row up with empty cells. One unnamed column among many is somebody's notes.
  const isTitle = unnamed > 1 || (unnamed === 1 && (header.length === 2 || /:$/.test(header[0] ?? '')));
  if (isTitle && sample.some((cells) => cells.some((cell, at) => cell && at > 0 && !header[at]?.trim()))) {
    throw cannotAdd(shown, 'its first row must be the header, but leaves columns unnamed, as a title does');
  }
  return {
    delimiter,
    newline,
    header,
    sample,
    hasDecimalComma: decimalCommas(sample, delimiter),
    unended: ends.cells > 0,
  };
}

/** Semicolons come from a spreadsheet that writes all its numbers in one way. Elsewhere each column speaks for itself. */
function decimalCommas(sample: string[][], delimiter: string): (column: number) => boolean {
  const columnsWith = (pattern: RegExp): Set<number> =>
    new Set(sample.flatMap((cells) => cells.flatMap((cell, at) => (pattern.test(cell.trim()) ? at : []))));
  const commas = columnsWith(delimiter === ';' ? /^-?[\d. ]+,\d+( ?[%\p{Sc}])?$/u : /^-?[\d.]+,(\d\d?|\d{4,})$/);
  const points = columnsWith(/^-?\d+\.(\d\d?|\d{4,})$/);
  return (column) =>
    delimiter === ';'
      ? commas.has(column) || (commas.size > 0 && !points.has(column))
      : commas.has(column) && !points.has(column);
}

export const foldName = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[ \u00a0]|(?<=\p{L})[_-](?=\p{L})/gu, '');

/** Refuses a file whose first row has none of the `fields` and is plainly not its header. */
export function checkHeader({ header, sample }: ExistingCsv, fields: readonly string[], shown: string): void {
  const names = new Set(fields.map(foldName));
  const named = (cells: string[]): number => new Set(cells.map(foldName).filter((cell) => names.has(cell))).size;
  if (named(header) > 0) return;
  const below = sample.slice(0, 20).findIndex((cells) => named(cells) > 1);
  if (below >= 0) throw cannotAdd(shown, `its header is in row ${below + 2}, and must be the first row`);
  if (header.some((cell) => /^(https?:\/\/|-?\d+([.,]\d+)?$)/.test(cell))) {
    throw cannotAdd(shown, 'its first row holds values, and must be the header');
  }
}

/** The file's bytes, with `added` at the end of its header, and every other record filled up to `width` cells. */
export async function* widened(
  file: string,
  { delimiter, newline }: Dialect,
  added: string,
  width: number,
): AsyncIterable<Buffer> {
  const ends = new RecordEnds(delimiter.charCodeAt(0));
  const blanks = Buffer.from(delimiter.repeat(width));
  let headed = false;
  const filler = (cells: number): Buffer => {
    if (headed) return blanks.subarray(cells);
    headed = true;
    return Buffer.from(delimiter + added);
  };
  for await (const { bytes, bom } of chunksOf(file)) {
    const parts: Buffer[] = bom ? [BOM] : [];
    let from = 0;
    ends.scan(bytes, (at, cells) => {
      parts.push(bytes.subarray(from, at), filler(cells));
      from = at;
    });
    yield Buffer.concat([...parts, bytes.subarray(from)]);
  }
  if (ends.cells > 0) yield Buffer.concat([filler(ends.cells), Buffer.from(newline)]);
  if (!headed) yield Buffer.from(added + newline);
}
