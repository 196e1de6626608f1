// A browser has two folders in the system's temporary one, which a killed crawl cannot remove. Each is marked with
// its process, so that a later crawl can, and leaves those of other programs that use Playwright alone.
import { rmSync } from 'node:fs';
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser, CDPSession } from 'playwright';
import { isAbandoned, isTempName, sweepTempFiles, tempName } from '../../../file-stores/temp-files.js';

const PROFILE_FLAG = '--user-data-dir=';

/** Starts a browser with a folder for its downloads and traces, which goes when the browser does. */
export async function withArtifactsFolder(start: (folder: string) => Promise<Browser>): Promise<Browser> {
  const folder = join(tmpdir(), tempName());
  const remove = (): void => {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // Windows keeps a file while it is open. A later crawl removes it.
    }
  };
  await mkdir(folder, { mode: 0o700 });
  try {
    const [browser] = await Promise.all([start(folder), sweepTempFiles(tmpdir()), sweepProfiles()]);
    return browser.once('disconnected', remove);
  } catch (error) {
    remove();
    throw error;
  }
}

/** Playwright chooses the profile's folder, and only a Chromium with `--enable-automation` tells which it is. */
export async function markProfile(root: CDPSession): Promise<void> {
  const { arguments: args } = await root.send('Browser.getBrowserCommandLine');
  const profile = args.find((arg) => arg.startsWith(PROFILE_FLAG))?.slice(PROFILE_FLAG.length);
  if (profile) await writeFile(join(profile, tempName()), '');
}

async function sweepProfiles(): Promise<void> {
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    if (/^playwright.*profile/.test(name)) await removeIfAbandoned(join(tmpdir(), name)).catch(() => {});
  }
}

async function removeIfAbandoned(profile: string): Promise<void> {
  const mark = (await readdir(profile)).find(isTempName);
  if (mark && isAbandoned(mark, (await stat(join(profile, mark))).mtime)) await rm(profile, { recursive: true });
}
