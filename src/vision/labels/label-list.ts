import { readFile, stat } from 'node:fs/promises';
import { parse } from 'csv-parse/sync';
import { toError, UsageError } from '../../core/errors.js';
import { decodeFile } from '../../select/file-text.js';

const MAX_BYTES = 16 * 2 ** 20;
const HEADING = /^(labels?|class(es)?|names?|categor(y|ies)|(class|label|display)[ _]?names?)$/i;
const NUMBER_HEADING = /^(id|idx|index|#|no\.?|number|(class|label)[ _]?(id|index))?$/i;

/** Reads a model's classes, in output order, from a file as people and tools save them. */
export async function readLabelList(path: string, outputs: number): Promise<string[]> {
  try {
    if ((await stat(path)).size > MAX_BYTES) throw new UsageError('it is larger than 16 MiB');
    const text = decodeFile(await readFile(path));
    return parseLabelList(text, outputs);
  } catch (error) {
    throw new UsageError(`Cannot read the label list ${path}: ${toError(error).message.replace(/\.$/, '')}.`, {
      cause: error,
    });
  }
}

/** `outputs`, the number of the model's classes, tells a title or a header from a class. */
export function parseLabelList(content: string, outputs: number): string[] {
  const text = content.replace(/^(\/\/|# |sep=.$).*/gim, '');
  const names = /^\s*(\{|\[\s*["\]])/.test(text) ? fromJson(text) : fromLines(text, outputs);
  if (names.length === 0) throw new UsageError('it lists no classes');
  return names.map((name) => name.trim().replace(/^n\d{8}\s+(?=\S)/, ''));
}

/** A list, Teachable Machine's `labels`, Hugging Face's `id2label`, or a map between numbers and names, either way. */
function fromJson(text: string): string[] {
  let json: { labels?: unknown; id2label?: unknown };
  try {
    json = JSON.parse(text.trim());
  } catch (error) {
    throw new UsageError(`it is not valid JSON (${toError(error).message})`);
  }
  const list = [json.labels, json.id2label].find((part) => part && typeof part === 'object') ?? json;
  return inOrder(
    Object.entries(list).map(([key, value]): [number, string] => {
      // Keras gives each class as [id, name].
      const name = Array.isArray(value) ? value.at(-1) : value;
      if (typeof name === 'string' && /^\d+$/.test(key)) return [Number(key), name];
      if (Number.isInteger(value)) return [value, key];
      throw new UsageError(`its entry '${key}' is not a class`);
    }),
  );
}

function fromLines(text: string, outputs: number): string[] {
  const all = text.split(/\r\n?|\n/).map((line) => line.trim());
  const lines = all.filter((line) => !/^[\s,;"]*$/.test(line));
  const table = fromTable(lines);
  if (table) return table;

  const numbered = lines.map((line) => /^"?(\d+)"?[\s:,;|.)]+(\S.*)$/.exec(line));
  const start = numbered.findIndex(Boolean);
  const rows = numbered.slice(start);
  // Names can start with a number too, so numbering must run from 0 or 1 and cover all but a title.
  const counts = rows.every(Boolean) && rows.some((row) => Number(row?.[1]) <= 1);
  if (start >= 0 && counts && (start === 0 || rows.length === outputs)) {
    return inOrder(rows.map((row) => [Number(row?.[1]), unquoted(row?.[2] ?? '')]));
  }
  const names = (lines.length === 1 && outputs > 1 ? (lines[0] ?? '').split(/[,;\t]/) : lines).map(unquoted);
  const extra = names.length - outputs;
  return extra > 0 && HEADING.test(names[extra - 1] ?? '') ? names.slice(extra) : names;
}

/** A table whose header, in its first lines, names a column of classes and perhaps one of their numbers. */
function fromTable(lines: string[]): string[] | undefined {
  for (const [at, line] of lines.slice(0, 5).entries()) {
    const delimiter = /[,;\t|]/.exec(line)?.[0];
    const header = delimiter ? line.split(delimiter).map(unquoted) : [];
    const name = header.findIndex((cell) => HEADING.test(cell));
    if (!delimiter || name < 0 || /^\d+$/.test(header[0] ?? '') || header.filter(Boolean).length < 2) continue;
    const number = header.findIndex((cell) => NUMBER_HEADING.test(cell));
    let rows: string[][];
    try {
      rows = parse(lines.slice(at + 1).join('\n'), {
        delimiter,
        trim: true,
        relax_quotes: true,
        relax_column_count: true,
      });
    } catch (error) {
      throw new UsageError(`its table is malformed (${toError(error).message})`);
    }
    const counted = rows.every((row) => /^\d+(\.0+)?$/.test(row[number]?.trim() ?? ''));
    return inOrder(rows.map((row, place) => [counted ? Number(row[number]) : place, row[name] ?? '']));
  }
  return undefined;
}

function unquoted(cell: string): string {
  let end = cell.length;
  while (end > 0 && /[\s,;]/.test(cell.charAt(end - 1))) end--;
  const bare = cell.slice(0, end).trim();
  return /^".*"$/.test(bare) ? bare.slice(1, -1).replaceAll('""', '"').trim() : bare;
}

function inOrder(entries: [number, string][]): string[] {
  entries.sort(([a], [b]) => a - b);
  const first = entries[0]?.[0] === 1 ? 1 : 0;
  return entries.map(([number, name], at) => {
    if (number === first + at && name.trim()) return name;
    throw new UsageError(`class number ${first + at} is missing, has no name, or follows one that is listed twice`);
  });
}
