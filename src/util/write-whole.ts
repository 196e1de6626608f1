import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import fs from 'stubborn-fs';

/** Windows refuses a rename while another program has either file open, as a virus scanner or an indexer has for a moment. */
const RETRY = { timeout: 5000 };

/** Renames a file or a folder, and tries again for some seconds while it is in use. */
export const rename = (from: string, to: string): Promise<void> => fs.retry.rename(RETRY)(from, to);

/** Writes a file beside `path` and renames it, so that no reader sees half of it. Makes the folder if need be. */
export async function writeWhole(path: string, data: Parameters<typeof writeFile>[1], mode?: number): Promise<void> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(temporary, data, { mode });
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

/** `writeWhole` for a file with one writer, whose next write takes up the temporary file that a kill has left. */
export function writeWholeSync(path: string, data: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.next`, data);
  fs.retry.renameSync(RETRY)(`${path}.next`, path);
}
