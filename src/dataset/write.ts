import { createWriteStream } from 'node:fs';
import { mkdtemp, readdir, rm, rmdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Store } from '../core/output.js';
import { MANIFEST, type Manifest } from './format.js';

/** A row as one line. Some readers take U+2028 and its kin for line ends, and Arrow refuses a lone surrogate. */
export function lineOf(row: object): string {
  const mended = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? value.replace(/\p{Cs}/gu, '\ufffd') : value;
  const plain = JSON.stringify(row);
  // Only a lone surrogate is written as such an escape.
  const json = plain.includes('\\ud') ? JSON.stringify(row, mended) : plain;
  return `${json.replace(/[\u0085\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}

export function writeManifest(store: Store, manifest: Manifest): Promise<void> {
  return store.put(MANIFEST, Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
}

/** Replaces a file of rows in one step. `rows` may be read from that very file. */
export async function writeRows(store: Store, path: string, rows: AsyncIterable<object>): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'render-crawl-rows-'));
  try {
    const file = join(folder, 'rows.jsonl');
    await pipeline(async function* () {
      for await (const row of rows) yield lineOf(row);
    }, createWriteStream(file));
    await store.put(path, { file });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** torchvision refuses a class folder with no image in it. */
export async function removeEmptyFolders({ folder }: Store): Promise<void> {
  if (!folder) return;
  const entries = await readdir(join(folder, 'full'), { withFileTypes: true }).catch(() => []);
  for (const entry of entries.filter((one) => one.isDirectory())) {
    // It fails, as it should, on a folder that has files.
    await rmdir(join(folder, 'full', entry.name)).catch(() => {});
  }
}
