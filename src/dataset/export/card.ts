import { basename } from 'node:path';
import type { Store } from '../../core/output.js';
import type { KeptRow } from '../format.js';
import { readBytes } from '../read.js';

const MARK = '<!-- render-crawl writes this file again. Delete this line to keep your changes. -->';
const MAX_LINES = 50;

/** What a card tells of one split. `files` is a pattern, relative to the card. */
export interface CardSplit {
  name: string;
  files: string;
  rows: readonly KeptRow[];
}

/** Text from a page, as a code span that nothing in it can end. */
const code = (text: string): string => `\`${text.slice(0, 200).replace(/[`|\p{Cc}\u2028\u2029]/gu, ' ')}\``;

const table = (head: string[], lines: (string | number)[][]): string =>
  [head, head.map((_, column) => (column ? '--:' : '---')), ...lines]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');

function tally<Value>(values: readonly Value[]): Map<Value, number> {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** The most frequent values first. `none` is the name for an empty one. */
function frequencies(title: string, values: readonly string[], none: string): string {
  const sorted = [...tally(values)].sort(([a, first], [b, second]) => second - first || (a < b ? -1 : 1));
  const lines = sorted.slice(0, MAX_LINES).map(([value, count]) => [value ? code(value) : none, count]);
  const rest = sorted.slice(MAX_LINES);
  if (rest.length > 0) lines.push([`${rest.length} others`, rest.reduce((sum, [, count]) => sum + count, 0)]);
  return table([title, 'Images'], lines);
}

function cardOf(name: string, splits: readonly CardSplit[], task: string): string {
  const rows = splits.flatMap((split) => split.rows);
  const counts = [...splits.map((split) => split.rows), rows].map((part) => tally(part.map(({ label }) => label)));
  const labels = [...new Set(rows.map(({ label }) => label))].sort();
  const lines = labels.map((label) => [
    label === null ? 'No label' : code(label),
    ...counts.map((of) => of.get(label) ?? 0),
  ]);
  const sources = rows.map(({ url, page_url }) => URL.parse(page_url)?.hostname || URL.parse(url)?.hostname || '');
  const files = splits.map(({ name, files }) => `      - split: ${name}\n        path: ${JSON.stringify(files)}`);
  return `---
pretty_name: ${JSON.stringify(name)}
license: other
task_categories:
  - ${task}
configs:
  - config_name: default
    data_files:
${files.join('\n')}
---

${MARK}

# ${code(name)}

Images collected with render-crawl: ${rows.length}. A person has reviewed ${rows.filter((row) => row.reviewed).length}. Any other label, and every box, is a model's.

## Counts

${table(['Label', ...splits.map((split) => split.name), 'All'], lines)}

## Sources

${frequencies('Site', sources, 'Local files')}

## Licences

As each image's page or list stated it; nobody has checked them. An image with none may not be free to use.

${frequencies(
  'Licence',
  rows.map(({ license }) => license),
  'Not stated',
)}
`;
}

/** Writes the Hugging Face dataset card of `source` to `path` in `target`, unless a person's own file is there. */
export async function writeCard(
  source: Store,
  target: Store,
  path: string,
  splits: readonly CardSplit[],
  task = 'image-classification',
): Promise<void> {
  const present = await readBytes(target, path);
  if (present && !present.includes(MARK)) return;
  const filled = splits.filter(({ rows }) => rows.length > 0);
  await target.put(path, Buffer.from(cardOf(basename(source.folder ?? source.location), filled, task)));
}
