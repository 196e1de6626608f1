import { readFileSync } from 'node:fs';
import { toError, UsageError } from '../../core/errors.js';
import { decodeFile } from '../../select/file-text.js';
import { writeWhole } from '../../util/write-whole.js';
import type { StorageState } from './state.js';
import { parseState } from './state-formats.js';

/** Reads a saved session or exported cookies. No message quotes the file, since it holds secrets. */
export function readState(path: string): StorageState {
  try {
    return parseState(decodeFile(readFileSync(path)));
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    const cause = missing
      ? 'there is no such file. To make one, log in with: npx playwright open --save-storage=FILE URL'
      : toError(error).message;
    throw new UsageError(`The saved session ${path} cannot be read: ${cause}`);
  }
}

/** Writes the file whole or not at all, for its owner's eyes only. */
export async function writeState(path: string, state: StorageState): Promise<void> {
  await writeWhole(path, `${JSON.stringify(state, null, 2)}\n`, 0o600);
}
