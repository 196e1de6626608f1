import type { Line } from './layout.js';
import type { Row } from './markup.js';

export type TableRecord = Record<string, string>;

/** A name that is longer is no heading, and each record would hold it. */
const MAX_NAME = 500;

export const inSection = ({ section }: Row, name: string): boolean => section?.name === name;

/** An empty corner, or a column of buttons with no title, is often a `td`. */
const isHeadings = ({ cells }: Row): boolean =>
  cells.some(({ heading }) => heading) && cells.every(({ heading, text }) => heading || !text);

/** The rows of `thead`, or else the rows of headings at the top. */
export function headerRows(rows: readonly Row[]): Row[] {
  const head = rows.filter((row) => inSection(row, 'thead'));
  if (head.length > 0) return head;
  const end = rows.findIndex((row) => !isHeadings(row) && row.cells.some(({ text }) => text));
  return rows.slice(0, end < 0 ? undefined : end).filter((row) => isHeadings(row) && !inSection(row, 'tfoot'));
}

const textsOf = ({ cells }: Line): string[] => cells.map((cell) => cell?.text ?? '');

function namesOf(header: Line[], width: number): string[] {
  const isTitle = ({ cells }: Line): boolean => width > 1 && cells.every((cell) => cell === cells[0]);
  const lines = header.every(isTitle) ? header : header.filter((line) => !isTitle(line));
  const uses = new Map<string, number>();
  return Array.from({ length: width }, (_, x) => {
    const texts = new Set(lines.map(({ cells }) => cells[x]?.text.slice(0, MAX_NAME)).filter(Boolean));
    const name = [...texts].join(' ').slice(0, MAX_NAME) || `column ${x + 1}`;
    let unique = name;
    while (uses.has(unique)) {
      uses.set(name, (uses.get(name) ?? 1) + 1);
      unique = `${name} ${uses.get(name)}`;
    }
    uses.set(unique, 1);
    return unique;
  });
}

/** A record for each line below the header that has text and does not repeat the header. A footer's come last. */
export function recordsOf(lines: readonly Line[]): TableRecord[] {
  const head = new Set(headerRows(lines.map(({ row }) => row)));
  const header = lines.filter(({ row }) => head.has(row));
  const names = namesOf(header, lines[0]?.cells.length ?? 0);
  const signature = ({ row }: Line): string => JSON.stringify(row.cells.map(({ text }) => text));
  const repeats = new Set(header.map(signature));
  const isRepeat = (line: Line): boolean =>
    (isHeadings(line.row) || inSection(line.row, 'tfoot')) && repeats.has(signature(line));
  return lines
    .filter((line) => !head.has(line.row) && !isRepeat(line))
    .sort((a, b) => Number(inSection(a.row, 'tfoot')) - Number(inSection(b.row, 'tfoot')))
    .map(textsOf)
    .filter((texts) => texts.some(Boolean))
    .map((texts) => Object.fromEntries(names.map((name, x) => [name, texts[x] as string])));
}
