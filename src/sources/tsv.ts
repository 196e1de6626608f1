import { SelectError } from '../select/errors.js';
import { MAX_RECORD_LENGTH } from './lines.js';

/** A cell in quotes, one whose quote is still open where the text ends, or a bare one. */
const CELL = / *"([^"]*(?:""[^"]*)*)(?:(") *(?=[\t\n])|"? *$)|[^\t\n]*/y;
const BARE_CELL = /[^\t\n]*/y;

/**
 * The whole rows of tab-separated text, and what is left over. Spreadsheets quote cells and most other programs do
 * not, which no CSV parser allows for: so quotes count only where they enclose a whole cell, and are text elsewhere.
 */
export function splitTsv(text: string, mayContinue: boolean): { rows: string[][]; rest: string } {
  const rows: string[][] = [];
  let cells: string[] = [];
  let rowStart = 0;
  for (let at = 0; at < text.length; at++) {
    CELL.lastIndex = BARE_CELL.lastIndex = at;
    let [written, quoted, closed] = CELL.exec(text) as RegExpExecArray;
    if (quoted !== undefined && !closed) {
      if (mayContinue) break;
      [written, quoted] = BARE_CELL.exec(text) as RegExpExecArray;
    }
    cells.push(quoted?.replaceAll('""', '"') ?? written);
    at += written.length;
    if (text[at] !== '\n') continue;
    rows.push(cells);
    cells = [];
    rowStart = at + 1;
  }
  return { rows, rest: text.slice(rowStart) };
}

/** Streams the rows of text whose line ends are `\n`. */
export async function* tsvRows(chunks: AsyncIterable<string>): AsyncGenerator<string[]> {
  let held = '';
  for await (const chunk of chunks) {
    const { rows, rest } = splitTsv(held + chunk, held.length + chunk.length <= MAX_RECORD_LENGTH);
    yield* rows;
    if (rest.length > MAX_RECORD_LENGTH) {
      throw new SelectError(`A row is over the limit of ${MAX_RECORD_LENGTH} characters.`);
    }
    held = rest;
  }
  yield* splitTsv(`${held}\n`, false).rows;
}
