import { constants } from 'node:fs';
import { access, copyFile, mkdir, open, opendir, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Store } from '../core/output.js';
import { rename } from '../util/write-whole.js';
import { codeOf, unlessMissing } from './faults.js';
import { isTempName, sweepTempFiles, tempName } from './temp-files.js';

/** A folder on this machine. Temporary files all lie at its top, so that one short listing finds those of a killed run. */
export async function diskStore(location: string): Promise<Store> {
  const folder = resolve(location);
  await mkdir(folder, { recursive: true });
  await access(folder, constants.R_OK);
  await sweepTempFiles(folder);

  async function put(target: string, data: Buffer | { file: string }, tempFolder: string): Promise<void> {
    const tempPath = join(tempFolder, tempName());
    try {
      await (Buffer.isBuffer(data)
        ? writeFile(tempPath, data)
        : copyFile(data.file, tempPath, constants.COPYFILE_FICLONE));
      await rename(tempPath, target).catch(async (error) => {
        if (codeOf(error) !== 'ENOENT') throw error;
        await mkdir(dirname(target), { recursive: true });
        await rename(tempPath, target);
      });
    } catch (error) {
      await rm(tempPath, { force: true });
      // A subfolder may be a mount of another disk.
      if (codeOf(error) !== 'EXDEV' || tempFolder !== folder) throw error;
      await put(target, data, dirname(target));
    }
  }

  async function* list(prefix: string): AsyncIterable<string> {
    for await (const entry of (await opendir(join(folder, prefix)).catch(unlessMissing)) ?? []) {
      if (isTempName(entry.name)) continue;
      if (entry.isDirectory()) yield* list(`${prefix}${entry.name}/`);
      else yield prefix + entry.name;
    }
  }

  return {
    location,
    folder,
    list,
    put: (path, data) => put(join(folder, path), data, folder),
    read: async (path) => (await open(join(folder, path)).catch(unlessMissing))?.createReadStream(),
    async stat(path) {
      const info = await stat(join(folder, path)).catch(unlessMissing);
      return info?.isFile() ? { size: info.size, modified: info.mtime } : undefined;
    },
    delete: (path) => rm(join(folder, path)).catch(unlessMissing),
    close: async () => {},
  };
}
