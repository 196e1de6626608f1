import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { UsageError } from '../core/errors.js';
import { writeWhole } from '../util/write-whole.js';

export const INDEX_FILE = 'index.jsonl';
const VERSION = 1;

const row = z.object({
  url: z.url(),
  title: z.string(),
  /** Inside the folder, with `/`. Files are written and deleted by it. */
  path: z.string().regex(/^([^./\\:][^/\\:]*\/)*[^./\\:][^/\\:]*\.md$/),
  /** When the page was read as the file has it. */
  time: z.string(),
  /** Of the page's content as it was read. */
  hash: z.string(),
});
export type IndexRow = z.output<typeof row>;

/** A file's text, or `undefined` if there is none. */
export const readIfThere = (path: string): Promise<string | undefined> =>
  readFile(path, 'utf8').catch((error) => {
    if (error.code === 'ENOENT') return undefined;
    throw new UsageError(`Cannot read ${path}: ${error.message}. Give --out a folder that can be written.`);
  });

function parsed(line: string): { version?: unknown } {
  try {
    return Object(JSON.parse(line));
  } catch {
    return {};
  }
}

export async function readIndex(folder: string): Promise<IndexRow[]> {
  const path = join(folder, INDEX_FILE);
  return ((await readIfThere(path)) ?? '').split('\n').flatMap((line, at) => {
    if (!line.trim()) return [];
    const value = parsed(line.trim());
    if (Number(value.version) > VERSION) {
      throw new UsageError(
        `${path} has version ${value.version}, and this release reads ${VERSION}. Upgrade render-crawl.`,
      );
    }
    const { data } = row.safeParse(value);
    if (data && value.version === VERSION) return data;
    throw new UsageError(
      `Line ${at + 1} of ${path} is not a row that "pages" wrote. Remove it, or give --out another folder.`,
    );
  });
}

export async function writeIndex(folder: string, rows: readonly IndexRow[]): Promise<void> {
  const path = join(folder, INDEX_FILE);
  const text = rows
    .toSorted((a, b) => (a.path < b.path ? -1 : 1))
    .map(
      ({ url, title, path, time, hash }) => `${JSON.stringify({ version: VERSION, url, title, path, time, hash })}\n`,
    )
    .join('');
  if (text !== ((await readIfThere(path)) ?? '')) await writeWhole(path, text);
}
