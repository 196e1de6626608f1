import { quote, SelectError } from '../select/errors.js';
import { readLiteral } from '../select/literal.js';
import { type CsvRecord, csvRecords, filled, loneQuote, rowMaker, sniffDelimiter } from './csv.js';
import { LINE_END, linesOf, peek } from './lines.js';
import { type Opened, type ReadOptions, readSource } from './open.js';
import { hasScheme, typedUrl } from './typed-url.js';
import { isSynonym, isUrlName, urlColumn, urlsIn } from './url-column.js';

export { typedUrl };

export interface UrlRow {
  url: string;
  /** The row's other columns or keys, by their names in lower case. */
  fields: Record<string, unknown>;
  /** In a JSON list or in Parquet, the entry's number. */
  line: number;
}

export interface UrlFileOptions extends ReadOptions {
  /** Told of each row that is skipped for having no URL. Without it, such a row throws. */
  warn?(message: string): void;
  /** Where a row has both, takes the image's URL and not the page's. */
  images?: boolean;
}

type Wanted = 'page' | 'image';
/** A row as it was read. `written` is what stands where its URL should. */
type Candidate = Omit<UrlRow, 'url'> & { written: unknown };
type ValueAtLine = { value: unknown; line: number };

const COMMENT = /^\s*(#|\/\/)/;
const COMMENTS_ABOVE = /^(?:\s*(?:#|\/\/).*){0,200}/;
/** The URL parser would join it to the first. One that follows `=` or `/` is a part of the first. */
const SECOND_URL = /^\s*https?:\/\/(?:(?!https?:\/\/)[\s\S])*[\s,;|]["']?https?:\/\//i;
const MAX_JSON_LENGTH = 256 * 2 ** 20;
const MAX_ROWS_ABOVE = 20;
/** The rows by which the column of URLs is chosen. */
const SAMPLE_ROWS = 1000;
const MAX_WARNINGS = 10;

async function* jsonLines({ text: chunks }: Opened): AsyncGenerator<ValueAtLine> {
  for await (const { text, line } of linesOf(chunks)) {
    if (COMMENT.test(text)) continue;
    // A line that is not JSON is then reported as having no URL.
    const { value, end } = readLiteral(text, 0, { keepDigits: true });
    yield { value: value === undefined || !/^,?$/.test(text.slice(end)) ? text : value, line };
  }
}

async function* jsonList({ text }: Opened): AsyncGenerator<ValueAtLine> {
  let all = '';
  for await (const chunk of text) {
    all += chunk;
    if (all.length > MAX_JSON_LENGTH) throw new SelectError('It is too large for one JSON list. Use JSON Lines.');
  }
  all = all.replace(COMMENTS_ABOVE, (comments) => comments.replace(/[^\n]/g, ''));
  const { value, end } = readLiteral(all, 0, { keepDigits: true });
  if (!Array.isArray(value) || all.slice(end).replace(COMMENTS_ABOVE, '').trim() !== '') {
    throw new SelectError(`It is not valid JSON, from line ${all.slice(0, end).split('\n').length}.`);
  }
  for (const [index, entry] of value.entries()) yield { value: entry, line: index + 1 };
}

async function* parquet(path: string): AsyncGenerator<ValueAtLine> {
  const { parquetRows } = await import('./parquet.js');
  let line = 0;
  for await (const value of parquetRows(path)) yield { value, line: ++line };
}

const membersOf = (value: unknown): Record<string, unknown> | undefined =>
  typeof value === 'object' && value !== null
    ? Object.fromEntries(Object.entries(value).map(([name, member]) => [name.trim().toLowerCase(), member]))
    : undefined;

async function* records(entries: AsyncIterable<ValueAtLine>, wanted: Wanted): AsyncGenerator<Candidate> {
  const { first, all } = await peek(entries, SAMPLE_ROWS);
  const columns = new Map<string, unknown[]>();
  for (const [name, member] of first.flatMap(({ value }) => Object.entries(membersOf(value) ?? {}))) {
    if (!columns.get(name)?.push(member)) columns.set(name, [member]);
  }
  const sample = Array.from(columns, ([name, values]) => ({ name, values }));
  const chosen = sample[urlColumn(sample, wanted)]?.name ?? (wanted === 'page' ? 'url' : 'image_url');
  for await (const { value, line } of all) {
    const members = membersOf(value);
    if (!members) {
      yield { written: value, fields: {}, line };
      continue;
    }
    const key = chosen in members ? chosen : Object.keys(members).find((name) => isSynonym(name, chosen));
    const { [key ?? chosen]: held, ...fields } = members;
    const urls = held == null ? [] : urlsIn(held);
    for (const written of urls.length > 0 ? urls : [value]) yield { written, fields, line };
  }
}

/** A line's URL without the note after it. A space may also belong to the URL, as in a file's name. */
function withoutNote(text: string, line: number): string {
  const bare = text.replace(/\s#\s.*|\t(?!https?:).*/i, '').trimEnd();
  const [, url = '', rest = ''] = /^(\S+)\s+(.*)/.exec(bare) ?? [];
  if (!typedUrl(url) || /^["'<]/.test(url) || /https?:\/\//i.test(rest)) return bare;
  const endsAsFile = (part: string): boolean =>
    /[^/]\/.*\.[a-z][a-z\d]{1,4}$/i.test(part.replace('//', '').slice(-2000));
  if (endsAsFile(bare) && !endsAsFile(url)) return bare;
  if (/^([-–—]|\/\/)\s/.test(rest)) return url;
  if (!url.includes('/')) return bare;
  throw new SelectError(
    `Line ${line} has a space in its URL: ${quote(bare)}. Write it as %20, or put " # " before a note.`,
  );
}

async function* plainList({ text: chunks, head, name, warn }: Opened): AsyncGenerator<Candidate> {
  // One URL may end in a comma. When all do, it is a list's or an empty column's.
  const sample = head.split(LINE_END, 200).slice(0, -1).filter(typedUrl);
  const separated =
    sample.length > 1 && sample.slice(0, Math.max(2, sample.length - 1)).every((line) => /[,;]$/.test(line.trimEnd()));
  let begun = false;
  for await (const { text, line } of linesOf(chunks)) {
    if (text.startsWith('#') || /^[,;"]+$/.test(text)) continue;
    const written = withoutNote(separated ? text.replace(/[,;]{1,50}$/, '') : text, line);
    begun ||= typedUrl(written) !== undefined || line > MAX_ROWS_ABOVE;
    if (begun) yield { written, fields: {}, line };
    else if (!isUrlName(text)) warn(`${name}: line ${line} was taken for a title: ${quote(text)}.`);
  }
}

/** Refuses a row that may have lost a part of its URL to the next cell, or that holds other rows in a quoted cell. */
function checkRow({ cells, line }: CsvRecord, column: number, width: number, delimiter: string): void {
  if (delimiter !== '\t' && cells.slice(width).some(Boolean) && /^\S+$/.test(cells[column + 1] ?? '')) {
    throw new SelectError(
      `Line ${line} has more cells than the header. Put a cell that holds "${delimiter}" in quotes.`,
    );
  }
  const inner = cells.some((cell) => cell.includes('\n')) ? cells.join(delimiter).split('\n') : [];
  const rows = inner.map((text) => text.split(delimiter));
  if (rows.filter((row) => row.length >= cells.length && hasScheme(row[column])).length > 1) throw loneQuote(line);
}

/** A header names the column of URLs and is wider than any title above it. Failing that, it stands above the first URL. */
function headerOf(rows: CsvRecord[]): CsvRecord | undefined {
  const isNamed = ({ cells }: CsvRecord): boolean => cells.some(isUrlName) && !cells.some(hasScheme);
  const start = rows.findIndex((row) => !isNamed(row) && row.cells.some(typedUrl));
  const above = start < 0 ? rows : rows.slice(0, start);
  const width = ({ cells }: CsvRecord): number => filled(cells);
  const top = rows.slice(0, MAX_ROWS_ABOVE);
  const widest = Math.max(2, ...above.map(width));
  const isTitle = ({ cells }: CsvRecord, header: CsvRecord): boolean =>
    filled(cells) < width(header) || /:$/.test(cells[0] ?? '');
  return (
    top.findLast((row, at) => isNamed(row) && top.slice(0, at).every((other) => isTitle(other, row))) ??
    above.find(isNamed) ??
    above.find((row) => width(row) === widest)
  );
}

async function* table(opened: Opened, delimiter: string, wanted: Wanted): AsyncGenerator<Candidate> {
  const { first, all } = await peek(csvRecords(opened, delimiter), SAMPLE_ROWS);
  const isComment = ({ cells }: CsvRecord): boolean => /^#/.test(cells[0] ?? '') && !cells.some(hasScheme);
  const header = headerOf(first);
  const start = first.find(({ cells }) => cells.some(typedUrl));
  const names = header?.cells ?? [];
  const from = header ? header.line + 1 : (start?.line ?? 0);
  const rows = first.filter((row) => row.line >= from && !isComment(row));
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), names.length);
  const columns = Array.from({ length: Math.min(width, 1000) }, (_, at) => ({
    name: names[at] ?? '',
    values: rows.map(({ cells }) => cells[at]),
  }));
  const column = urlColumn(columns, wanted);
  const others = (cells: string[]): string[] => cells.map((cell, at) => (at === column ? '' : cell));
  const toRow = rowMaker(others(names));
  for await (const row of all) {
    if (column < 0) return;
    if (row.line < from || isComment(row)) continue;
    checkRow(row, column, header ? names.length : row.cells.length, delimiter);
    yield { written: row.cells[column] ?? '', fields: toRow(others(row.cells)), line: row.line };
  }
}

/** The content tells the format. Commas are legal in a URL, so a line that is all URL is split only under a header. */
function candidatesOf(opened: Opened, wanted: Wanted): AsyncIterable<Candidate> {
  const { head, name } = opened;
  if (opened.parquet) return records(parquet(opened.parquet), wanted);
  if (/^\s*\[\s*["{\]]/.test(head.replace(COMMENTS_ABOVE, ''))) return records(jsonList(opened), wanted);
  const first = head.split(LINE_END, 200).find((line) => line.trim() && !COMMENT.test(line));
  if (first?.trim() === '{') throw new SelectError('It is a JSON object. Give a JSON list, or JSON Lines.');
  if (first?.trimStart().startsWith('{')) return records(jsonLines(opened), wanted);
  if (/^\s*<(?!https?:)/i.test(head)) throw new SelectError('It is XML or HTML. Use fromSitemap() or fromFeed().');
  const lines = head.split(LINE_END, 200).filter((line) => line.trim() && !/^\s*#\s/.test(line));
  const sniffed = sniffDelimiter(lines.join('\n'));
  for (const line of lines) {
    const headed = [sniffed ?? ',', ',', ';', '\t', '|'].find((delimiter) => {
      const cells = line.split(delimiter);
      return cells.length > 1 && cells.some(isUrlName) && !cells.some((cell) => typedUrl(cell) && !isUrlName(cell));
    });
    if (headed) return table(opened, headed, wanted);
    const isWholeUrl = typedUrl(line) !== undefined && !/\t|[,;|][\s"]/.test(line.trim());
    if (isUrlName(line) || (isWholeUrl && !/\.[ct]sv(\.gz)?$/i.test(name))) return plainList(opened);
    if (/https?:\/\//i.test(line)) break;
  }
  return sniffed ? table(opened, sniffed, wanted) : plainList(opened);
}

/** The URLs of a list in text, CSV, JSON or Parquet. A row with none is skipped with a warning, or else throws. */
export async function* urlRows(opened: Opened, lenient: boolean, wanted: Wanted = 'page'): AsyncGenerator<UrlRow> {
  let found = 0;
  let skipped = 0;
  for await (const { written, fields, line } of candidatesOf(opened, wanted)) {
    const text = typeof written === 'string' ? written : String(JSON.stringify(written));
    const crowded = SECOND_URL.test(text.slice(0, 10_000));
    const url = crowded ? undefined : typedUrl(written);
    if (url) {
      found++;
      yield { url, fields, line };
      continue;
    }
    const problem = `Line ${line} has ${crowded ? 'more than one' : 'no'} web URL: ${quote(text)}.`;
    if (!lenient) throw new SelectError(`${problem} Mend it, or remove it.`);
    if (++skipped <= MAX_WARNINGS) opened.warn(`${opened.name}: ${problem} It was skipped.`);
  }
  if (skipped > MAX_WARNINGS) opened.warn(`${opened.name}: ${skipped} lines in all had no web URL, and were skipped.`);
  if (found === 0) throw new SelectError('It has no URLs. Put one on each line, or in a column named url.');
}

/** Streams a user's file of URLs. A fault in it is a `UsageError` that names the file and the line. */
export function readUrlFile(path: string, { images, ...options }: UrlFileOptions = {}): AsyncIterable<UrlRow> {
  return readSource(path, { ...options, takesParquet: true }, (opened) =>
    urlRows(opened, options.warn !== undefined, images ? 'image' : 'page'),
  );
}
