import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { FatalError, toError } from '../core/errors.js';

/** Writes a file that a command was asked for, and the folders above it. */
export async function saveFile(file: string, content: string | Buffer, mode?: number): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, content, { mode });
  } catch (error) {
    throw new FatalError(`Cannot write ${file}: ${toError(error).message}. Name another place.`);
  }
}
