import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { chownSync, copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, startService } from './service.js';

const installed = spawnSync('sh', ['-c', 'command -v gitea'], { encoding: 'utf8' }).stdout?.trim();
export const hasGitea = Boolean(installed);
export const NO_GITEA = 'needs gitea on the PATH';
const NOBODY = 65_534;

const config = (port: string) => `
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${port}
ROOT_URL = http://127.0.0.1:${port}/
OFFLINE_MODE = true
DISABLE_SSH = true
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
[security]
INSTALL_LOCK = true
PASSWORD_HASH_ALGO = pbkdf2_v1
[session]
PROVIDER = memory
[picture]
DISABLE_GRAVATAR = true
ENABLE_FEDERATED_AVATAR = false
[cron.update_checker]
ENABLED = false
[indexer]
ISSUE_INDEXER_TYPE = db
[ui]
ISSUE_PAGING_NUM = 5
`;

/** A throw-away Gitea on loopback, with one user. It asks no other host for anything. */
export async function startGitea(user: string, password: string) {
  const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-gitea-'));
  const port = await freePort();
  writeFileSync(join(cwd, 'app.ini'), config(port));
  // Gitea will not run as root, and another user cannot reach a program in root's home.
  const asRoot = process.getuid() === 0;
  const program = asRoot ? join(cwd, 'gitea') : installed;
  if (asRoot) {
    copyFileSync(installed, program);
    for (const path of [cwd, join(cwd, 'app.ini')]) chownSync(path, NOBODY, NOBODY);
  }
  const env = { PATH: process.env.PATH, HOME: cwd, USER: 'git', GITEA_WORK_DIR: cwd };
  const options = { cwd, env, ...(asRoot && { uid: NOBODY, gid: NOBODY }) };
  const flags = ['--config', join(cwd, 'app.ini')];
  const start = () => startService(program, [...flags, 'web'], 'Starting new Web server', options);
  let stop = await start();
  const account = ['--username', user, '--password', password, '--email', `${user}@example.com`];
  await promisify(execFile)(program, [...flags, 'admin', 'user', 'create', ...account], options);
  const url = `http://127.0.0.1:${port}/`;
  return {
    url,
    async api(path: string, body?: object) {
      const response = await fetch(`${url}api/v1/${path}`, {
        method: body ? 'POST' : 'GET',
        headers: { authorization: `Basic ${btoa(`${user}:${password}`)}`, 'content-type': 'application/json' },
        body: body && JSON.stringify(body),
      });
      assert.ok(response.ok, `${path}: ${response.status}`);
      return response.json();
    },
    /** It keeps them in memory. */
    async expireLogins() {
      await stop();
      stop = await start();
    },
    async close() {
      await stop();
      rmSync(cwd, { recursive: true, force: true });
    },
  };
}
