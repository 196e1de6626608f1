import { quote, SelectError } from '../select/errors.js';
import { isWebUrl } from '../select/links.js';
import { readLiteral } from '../select/literal.js';
import { csvRecords, filled, rowMaker, sniffDelimiter } from './csv.js';
import { LINE_END, linesOf } from './lines.js';
import { type Opened, type ReadOptions, readSource } from './open.js';

export interface UrlRow {
  url: string;
  /** The row's other columns or keys, by their names in lower case. */
  fields: Record<string, unknown>;
  /** In a JSON list, the entry's number. */
  line: number;
}

export interface UrlFileOptions extends ReadOptions {
  /** Told of a guessed encoding, and of each row that is skipped for having no URL. Without it, such a row throws. */
  warn?(message: string): void;
}

/** A row as it was read. `written` is what stands where its URL should. */
type Candidate = Omit<UrlRow, 'url'> & { written: unknown };

/** Names for the column of URLs, best first, without case or punctuation. */
const URL_NAMES = 'url urls imageurl imgurl link links href uri loc pageurl src website site address domain'.split(' ');
const HOST =
  /^(?:localhost|\[[\da-f:]+\]|(?:\d{1,3}\.){3}\d{1,3}|(?:[\p{L}\d_-]{1,63}\.)+(\p{L}{2,63}|xn--[a-z\d-]{1,59}))(?::\d+)?(?:[/?#]|$)/iu;
/** A comment, or the fence around text that was copied from Markdown. */
const ASIDE = /^\s*(#|\/\/|```)/;
const ASIDES_ABOVE = /^(?:\s*(?:#|\/\/|```).*){0,200}/;
/** The URL parser would join it to the first. */
const SECOND_URL = /\S\s+https?:\/\//i;
const MAX_JSON_LENGTH = 256 * 2 ** 20;
const MAX_ROWS_ABOVE = 20;
const MAX_WARNINGS = 10;

/** A URL as people type it. With no scheme it gets `https://`, or `http://` for localhost and an address. */
export function typedUrl(written: unknown): string | undefined {
  if (typeof written !== 'string') return undefined;
  let text = written
    .replace(/^[\s\u200b]*["'<]?/, '')
    .trimEnd()
    .replace(/\u200b$/, '');
  if (/^\s*["'<]/.test(written)) text = text.replace(/["'>],?$/, '').trim();
  if (!/^https?:\/\//i.test(text)) {
    const host = HOST.exec(text.replace(/^\/\//, ''));
    if (!host) return undefined;
    text = `${host[1] ? 'https' : 'http'}://${host.input}`;
  }
  const url = URL.parse(text)?.href;
  return isWebUrl(url) ? url : undefined;
}

const hasScheme = (value: unknown): boolean => typeof value === 'string' && /^\s*https?:\/\//i.test(value);

function namedColumn(names: string[]): number {
  const plain = names.map((name) => name.toLowerCase().replace(/[^a-z]/g, ''));
  return URL_NAMES.map((name) => plain.indexOf(name)).find((at) => at >= 0) ?? -1;
}

/** A name wins, unless it is a doubtful one such as `address` and another column plainly holds a URL. */
function urlColumn(names: string[], values: unknown[]): number {
  const named = namedColumn(names);
  if (named >= 0 && (hasScheme(values[named]) || /url/i.test(names[named] as string))) return named;
  // A file's name, such as cat.jpg, reads as a host too.
  const likely = values.findIndex((value) => typedUrl(value) && /\/|^www\./i.test(String(value)));
  return [values.findIndex(hasScheme), named, likely, values.findIndex(typedUrl)].find((at) => at >= 0) ?? -1;
}

function fromJson(value: unknown, line: number): Candidate {
  if (typeof value !== 'object' || value === null) return { written: value, fields: {}, line };
  const entries = Object.entries(value).map(([name, member]) => [name.trim().toLowerCase(), member] as const);
  const at = urlColumn(Object.keys(value), Object.values(value));
  const fields = Object.fromEntries(entries.filter((_entry, index) => index !== at));
  return { written: at < 0 ? JSON.stringify(value) : entries[at]?.[1], fields, line };
}

async function* jsonLines({ text: chunks }: Opened): AsyncGenerator<Candidate> {
  for await (const { text, line } of linesOf(chunks)) {
    if (ASIDE.test(text)) continue;
    // A line that is not JSON is then reported as having no URL.
    const { value, end } = readLiteral(text);
    yield fromJson(value === undefined || !/^,?$/.test(text.slice(end)) ? text : value, line);
  }
}

async function* jsonList({ text }: Opened): AsyncGenerator<Candidate> {
  let all = '';
  for await (const chunk of text) {
    all += chunk;
    if (all.length > MAX_JSON_LENGTH) throw new SelectError('It is too large for one JSON list. Use JSON Lines.');
  }
  all = all.replace(ASIDES_ABOVE, '');
  let list: unknown[];
  try {
    list = JSON.parse(all);
  } catch (error) {
    // One that was written by hand may have comments, or a comma after its last entry.
    const { value, end } = readLiteral(all);
    const isWhole = Array.isArray(value) && all.slice(end).replace(ASIDES_ABOVE, '').trim() === '';
    if (!isWhole) throw new SelectError(`It is not valid JSON: ${(error as Error).message}.`);
    list = value;
  }
  for (const [index, value] of list.entries()) yield fromJson(value, index + 1);
}

async function* plainList({ text: chunks, head, name, warn }: Opened): AsyncGenerator<Candidate> {
  // One URL may end in a comma. When all do, it is a list's or an empty column's.
  const sample = head.split(LINE_END, 200).slice(0, -1).filter(typedUrl);
  const separated =
    sample.length > 1 && sample.slice(0, Math.max(2, sample.length - 1)).every((line) => /[,;]$/.test(line.trimEnd()));
  let begun = false;
  for await (const { text, line } of linesOf(chunks)) {
    if (text.startsWith('#') || /^[,;"]+$/.test(text)) continue;
    // A web address has no space before a "#", so that is a comment. So is a note after a tab.
    const bare = text.replace(/\s#\s.*|\t(?!https?:).*/i, '');
    const written = separated ? bare.replace(/[,;]{1,50}$/, '') : bare;
    begun ||= typedUrl(written) !== undefined || line > MAX_ROWS_ABOVE;
    if (begun) yield { written, fields: {}, line };
    else if (namedColumn([text]) < 0) warn(`${name}: line ${line} was taken for a title: ${quote(text)}.`);
  }
}

async function* table(opened: Opened, delimiter: string): AsyncGenerator<Candidate> {
  const above: { cells: string[]; line: number }[] = [];
  let read: ((cells: string[], line: number) => Candidate) | undefined;
  for await (const { cells, line } of csvRecords(opened, delimiter)) {
    if (!read) {
      const isHeader = namedColumn(cells) >= 0 && !cells.some(hasScheme);
      if (isHeader || !cells.some(typedUrl)) {
        if (above.push({ cells, line }) > MAX_ROWS_ABOVE * 50) return;
        continue;
      }
      const named = above.findLast((row) => namedColumn(row.cells) >= 0);
      const header = named ?? above.find((row) => filled(row.cells) >= Math.max(2, filled(cells) / 2));
      const column = urlColumn(header?.cells ?? [], cells);
      const toRow = rowMaker(header?.cells.map((name, at) => (at === column ? '' : name)) ?? []);
      read = (row, number) => ({
        written: row[column] ?? '',
        fields: toRow(row.map((cell, at) => (at === column ? '' : cell))),
        line: number,
      });
      for (const row of above) if (header && row.line > header.line) yield read(row.cells, row.line);
    }
    if (!cells[0]?.startsWith('#') || cells.some(hasScheme)) yield read(cells, line);
  }
}

/** The content tells the format. Commas are legal in a URL, so a line that is all URL is split only under a header. */
function candidatesOf(opened: Opened): AsyncIterable<Candidate> {
  const { head, name } = opened;
  if (/^\s*\[\s*["{\]]/.test(head.replace(ASIDES_ABOVE, ''))) return jsonList(opened);
  const first = head.split(LINE_END, 200).find((line) => line.trim() && !ASIDE.test(line));
  if (first?.trimStart().startsWith('{')) return jsonLines(opened);
  if (/^\s*<(?!https?:)/i.test(head)) throw new SelectError('It is XML or HTML. Use fromSitemap() or fromFeed().');
  const lines = head.split(LINE_END, 200).filter((line) => line.trim() && !/^\s*#\s/.test(line));
  const sniffed = sniffDelimiter(lines.join('\n'));
  for (const line of lines) {
    const headed = [sniffed ?? ',', ',', ';', '\t', '|'].find((delimiter) => {
      const cells = line.split(delimiter);
      return cells.length > 1 && namedColumn(cells) >= 0 && !cells.some(typedUrl);
    });
    if (headed) return table(opened, headed);
    const isWholeUrl = typedUrl(line) !== undefined && !/\t|[,;|][\s"]/.test(line.trim());
    if (namedColumn([line]) >= 0 || (isWholeUrl && !/\.[ct]sv(\.gz)?$/i.test(name))) return plainList(opened);
    if (hasScheme(line)) break;
  }
  return sniffed ? table(opened, sniffed) : plainList(opened);
}

/** The URLs of a list in text, CSV, JSON Lines or JSON. A row with none is skipped with a warning, or else throws. */
export async function* urlRows(opened: Opened, lenient: boolean): AsyncGenerator<UrlRow> {
  let found = 0;
  let skipped = 0;
  for await (const { written, fields, line } of candidatesOf(opened)) {
    const text = typeof written === 'string' ? written : String(JSON.stringify(written));
    const crowded = hasScheme(text) && SECOND_URL.test(text);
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
export function readUrlFile(path: string, options: UrlFileOptions = {}): AsyncIterable<UrlRow> {
  return readSource(path, options, (opened) => urlRows(opened, options.warn !== undefined));
}
