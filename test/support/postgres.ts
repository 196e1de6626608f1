import { execFile, execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, startService } from './service.js';

const VERSIONS = '/usr/lib/postgresql';

/** `DATABASE_URL`, or else a throw-away cluster on loopback from Debian's binaries. With neither, nothing. */
export async function startPostgres() {
  if (process.env.DATABASE_URL) return { url: process.env.DATABASE_URL, close: async () => {} };
  const bin = existsSync(VERSIONS) && join(VERSIONS, readdirSync(VERSIONS).at(-1) ?? '', 'bin');
  if (!bin || !existsSync(join(bin, 'initdb'))) return undefined;
  const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-pg-'));
  // PostgreSQL will not run as root.
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  const setUp = ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
  await promisify(execFile)(join(bin, 'initdb'), setUp, { cwd, ...user });
  const port = await freePort();
  const flags = ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', '', '-F'];
  const stop = await startService(join(bin, 'postgres'), flags, 'ready to accept connections', { cwd, ...user });
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    async close() {
      // This one waits for clients that are still saying goodbye.
      await stop('SIGTERM');
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}
