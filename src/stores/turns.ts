import { mkdir, readdir, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { draftName, isDraft, sweepDrafts } from './drafts.js';

/** Whoever has held the turn for this long is taken for dead: a killed run on another machine looks alive. */
const PATIENCE = 120_000;

/**
 * Runs `work` while no other process that names `folder` runs its own. Each puts a draft there, and steps back if it
 * finds another's. The folder exists only meanwhile.
 */
export async function inTurn<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  const own = join(folder, draftName());
  const deadline = performance.now() + PATIENCE;
  const isOurs = async (): Promise<boolean> => {
    await mkdir(folder, { recursive: true });
    await writeFile(own, '');
    await sweepDrafts(folder);
    return (await readdir(folder)).filter(isDraft).length === 1;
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
