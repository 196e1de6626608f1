import { printable } from '../util/terminal-text.js';

/** With commas between the thousands. A first `toLocaleString` takes 30 ms, so a whole number does without. */
export function figure(value = 0): string {
  return Number.isSafeInteger(value) ? String(value).replace(/\B(?=(\d{3})+$)/g, ',') : value.toLocaleString('en');
}

export function count(amount: number, noun: string): string {
  return `${figure(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function duration(ms: number): string {
  if (ms < 60_000) return `${(ms / 1000).toFixed(1)} s`;
  const minutes = Math.floor(ms / 60_000);
  return minutes < 60
    ? `${minutes} min ${Math.floor(ms / 1000) % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const percent = (share: number): string => `${Number((share * 100).toFixed(1))}%`;

interface Layout {
  /** The columns that are aligned to the right. */
  right?(column: number): boolean;
  /** A longer cell pushes on only its own line. */
  widest?: number;
}

/** Lines for a terminal, whose cells stand in columns. */
export function columns(rows: readonly (readonly string[])[], { right, widest = Infinity }: Layout = {}): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [at, { length }] of row.entries()) if (length <= widest) widths[at] = Math.max(widths[at] ?? 0, length);
  }
  const padded = (cell: string, at: number): string => cell[right?.(at) ? 'padStart' : 'padEnd'](widths[at] ?? 0);
  return rows.map((row) => printable(row.map(padded).join('  ')).trimEnd());
}
