import { accessSync, constants, lstatSync, mkdirSync, mkdtempSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';

let standIn: string | undefined;

/** The user's home folder, whether or not it exists. A container's user may have none at all. */
export function namedHome(): string | undefined {
  try {
    return homedir() || undefined;
  } catch {
    return undefined;
  }
}

/** The user's home folder if it can be written to, and else a private one among the temporary files. */
export function writableHome(): string {
  try {
    accessSync(homedir(), constants.W_OK);
    return homedir();
  } catch {
    standIn ??= privateFolder();
    return standIn;
  }
}

/** Programs are run from it, so one that another user has put in its place is not used. */
function privateFolder(): string {
  const uid = process.getuid?.();
  const folder = join(tmpdir(), `render-crawl-home-${uid}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const found = lstatSync(folder);
    if (found.isDirectory() && found.uid === uid && (found.mode & 0o077) === 0) return folder;
  } catch {
    // Something else has its name.
  }
  return mkdtempSync(`${folder}-`);
}
