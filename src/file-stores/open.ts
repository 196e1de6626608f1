import { fileURLToPath } from 'node:url';
import { UsageError } from '../core/errors.js';
import type { Store } from '../core/output.js';
import { diskStore } from './disk.js';
import { asFatal, codeOf, explainFault } from './faults.js';
import { folderPath, schemeOf, shownLocation, storePath } from './paths.js';

/** The faults of one path, which other files will not meet. */
const BAD_PATH = /^(ENAMETOOLONG|EISDIR|ENOTDIR|EEXIST|EINVAL|EILSEQ|553|KeyTooLongError)$/;

function connect(location: string): Promise<Store> {
  const scheme = schemeOf(location);
  if (scheme === undefined) return diskStore(location);
  if (scheme === 'file') return diskStore(fileURLToPath(location));
  if (scheme === 's3') return import('./s3.js').then(({ s3Store }) => s3Store(location));
  if (scheme === 'ftp' || scheme === 'ftps') return import('./ftp.js').then(({ ftpStore }) => ftpStore(location));
  throw new UsageError(`${scheme}:// is not a place for files. Give a folder, or an s3://, ftp:// or ftps:// URL.`);
}

/**
 * Opens a folder, an `s3://` prefix or an `ftp://` folder, or takes a user's store. A place that cannot be opened, and a
 * path that it cannot hold, are a `UsageError`; any later fault is a `FatalError`.
 */
export async function openStore(location: string | Store): Promise<Store> {
  if (typeof location !== 'string') return guard(location);
  try {
    return guard(await connect(location));
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    throw new UsageError(explainFault(`open ${shownLocation(location)}`, cause), { cause });
  }
}

/** Keeps each path inside the store, and explains its faults. */
function guard(store: Store): Store {
  async function guarded<Result>(verb: string, path: string, work: (path: string) => Promise<Result>): Promise<Result> {
    try {
      return await work(storePath(path));
    } catch (cause) {
      const what = `${verb} ${path} in ${store.location}`;
      throw BAD_PATH.test(codeOf(cause)) ? new UsageError(explainFault(what, cause), { cause }) : asFatal(what, cause);
    }
  }
  return {
    location: store.location,
    folder: store.folder,
    close: () => store.close(),
    put: (path, data) => guarded('write', path, (safe) => store.put(safe, data)),
    read: (path) => guarded('read', path, (safe) => store.read(safe)),
    stat: (path) => guarded('look at', path, (safe) => store.stat(safe)),
    delete: (path) => guarded('delete', path, (safe) => store.delete(safe)),
    async *list(prefix) {
      try {
        yield* store.list(folderPath(prefix));
      } catch (cause) {
        throw asFatal(`list ${store.location}`, cause);
      }
    },
  };
}
