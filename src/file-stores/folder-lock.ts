import { mkdir, readdir, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isTempName, sweepTempFiles, tempName } from './temp-files.js';

/** Whoever has held the lock for this long is taken for dead: a killed run on another machine looks alive. */
const LOCK_TIMEOUT = 120_000;

/**
 * Runs `work` while no other process that names `folder` runs its own. Each puts a temporary file there, and steps
 * back if it finds another's. The folder exists only meanwhile.
 */
export async function withFolderLock<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  const own = join(folder, tempName());
  const deadline = performance.now() + LOCK_TIMEOUT;
  const isOurs = async (): Promise<boolean> => {
    await mkdir(folder, { recursive: true });
    await writeFile(own, '');
    await sweepTempFiles(folder);
    return (await readdir(folder)).filter(isTempName).length === 1;
  };
  // The last one out may have just removed the folder. Of a disk that cannot be written, `work` gives a better account.
  while (!(await isOurs().catch(({ code }) => code !== 'ENOENT')) && performance.now() < deadline) {
    await rm(own, { force: true });
    await sleep(20 + Math.random() * 80);
  }
  try {
    return await work();
  } finally {
    await rm(own, { force: true })
      .then(() => rmdir(folder))
      .catch(() => {});
  }
}
