import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { chmod, open, realpath, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { unlessMissing } from '../file-stores/faults.js';
import { tempName } from '../file-stores/temp-files.js';
import { rename } from '../util/write-whole.js';
import type { Commit, Proof } from './format.js';

export async function digestOf(bytes: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of bytes) hash.update(chunk);
  return hash.digest('hex');
}

export const fileProof = async (file: string): Promise<Proof> => ({
  kind: 'file',
  digest: await digestOf(createReadStream(file)),
});

/** Swaps a file, in one step, for what `make` writes, which has `items` more items. Links and permissions stay. */
export async function replaceFile(
  file: string,
  items: number,
  commit: Commit,
  make: (tempPath: string) => Promise<void>,
): Promise<void> {
  const target = (await realpath(file).catch(unlessMissing)) ?? file;
  const tempPath = join(dirname(target), tempName());
  try {
    await make(tempPath);
    // Without this, a power cut soon after the rename could leave neither the old file nor the new.
    const handle = await open(tempPath, 'r+');
    await handle.datasync().finally(() => handle.close());
    const old = await stat(target).catch(unlessMissing);
    if (old) await chmod(tempPath, old.mode);
    await commit(
      items,
      () => fileProof(tempPath),
      () => rename(tempPath, target),
    );
  } finally {
    await rm(tempPath, { force: true });
  }
}
