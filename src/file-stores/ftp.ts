import { open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { dirname } from 'node:path/posix';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Store } from '../core/output.js';
import { importPeer } from '../dependencies/peers.js';
import { LruMap } from '../util/lru-map.js';
import { parseRemote, schemeOf } from './paths.js';
import { isAbandoned, isTempName, sweepTempFiles, tempName } from './temp-files.js';

const SILENCE_MS = 30_000;
/** The first is for a connection that had only gone idle; the others give a busy server time. */
const PAUSES_MS = [0, 500, 2000];

/** A folder on an FTP server, from the server's root. `ftps://` asks for TLS. One connection does all the work. */
export async function ftpStore(location: string): Promise<Store> {
  const { host, port, user, password, path: folder, shown } = parseRemote(location);
  const { Client, FTPError } = await importPeer<typeof import('basic-ftp')>('An ftp:// location', 'basic-ftp');
  const client = new Client(SILENCE_MS);
  const oneAtATime = pLimit(1);
  const made = new LruMap<true>(10_000);
  const at = (path: string): string => `/${folder}/${path}`.replace(/^\/\//, '/').replace(/(?<=.)\/$/, '');
  const refused = (error: unknown): boolean => error instanceof FTPError;
  const unlessAbsent = (error: unknown): undefined => {
    if (!(error instanceof FTPError && [450, 451, 550].includes(error.code))) throw error;
    return undefined;
  };

  /** Servers hang up on an idle client, so a lost connection is made again. */
  const connected = <Result>(work: () => Promise<Result>): Promise<Result> =>
    oneAtATime(async () => {
      for (let tries = 0; ; tries++) {
        try {
          if (client.closed) await client.access({ host, port, user, password, secure: schemeOf(location) === 'ftps' });
          return await work();
        } catch (error) {
          client.close();
          const pause = PAUSES_MS[tries];
          if (pause === undefined || (error instanceof FTPError && error.code >= 500)) throw error;
          await sleep(pause);
        }
      }
    });

  async function ensureFolder(path: string): Promise<void> {
    if (made.get(path)) return;
    await client.ensureDir(path);
    made.set(path, true);
  }

  async function* list(prefix: string): AsyncIterable<string> {
    for (const entry of (await connected(() => client.list(at(prefix)).catch(unlessAbsent))) ?? []) {
      if (entry.isDirectory) yield* list(`${prefix}${entry.name}/`);
      else if (!isTempName(entry.name)) yield prefix + entry.name;
    }
  }

  await sweepTempFiles(tmpdir());
  await connected(() => ensureFolder(at('')));
  // A drop box may not be listed, and basic-ftp refuses a listing over 40 MB. Either still takes files.
  for (const { name, modifiedAt } of await client.list(at('')).catch(() => [])) {
    if (isAbandoned(name, modifiedAt)) await connected(() => client.remove(at(name), true));
  }

  return {
    location: shown,
    list,
    put(path, data) {
      const tempPath = at(tempName());
      return connected(async () => {
        await ensureFolder(dirname(at(path)));
        await client.uploadFrom(Buffer.isBuffer(data) ? Readable.from([data]) : data.file, tempPath);
        await client.rename(tempPath, at(path)).catch(async (error) => {
          // Some servers will not rename onto a file. The old one steps aside, and comes back if that was not why.
          if (!refused(error)) throw error;
          await client.rename(at(path), at(`${path}.old`)).catch(() => Promise.reject(error));
          await client.rename(tempPath, at(path)).catch(async () => {
            await client.rename(at(`${path}.old`), at(path));
            throw error;
          });
          await client.remove(at(`${path}.old`), true);
        });
      });
    },
    // By way of a local copy, so that a slow reader does not hold the one connection.
    async read(path) {
      const copy = join(tmpdir(), tempName());
      const discard = (): Promise<void> => rm(copy, { force: true }).catch(() => {});
      try {
        const found = await connected(async () => {
          const size = await client.size(at(path)).catch(unlessAbsent);
          return size !== undefined && client.downloadTo(copy, at(path));
        });
        return found ? (await open(copy)).createReadStream().on('close', discard) : undefined;
      } catch (error) {
        await discard();
        throw error;
      }
    },
    stat: (path) =>
      connected(async () => {
        const size = await client.size(at(path)).catch(unlessAbsent);
        if (size === undefined) return undefined;
        const unknown = (error: unknown): Promise<Date> | Date =>
          refused(error) ? new Date(0) : Promise.reject(error);
        return { size, modified: await client.lastMod(at(path)).catch(unknown) };
      }),
    delete: (path) => connected(async () => void (await client.remove(at(path)).catch(unlessAbsent))),
    close: () => oneAtATime(() => client.close()),
  };
}
