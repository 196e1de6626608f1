import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, startService } from './service.js';

/** A throw-away MongoDB server on loopback, which can be told to fail a command. With no `mongod`, nothing. */
export async function startMongo() {
  if (spawnSync('mongod', ['--version']).error) return undefined;
  const dir = mkdtempSync(join(tmpdir(), 'render-crawl-mongo-'));
  const port = await freePort();
  const args = [
    ...['--bind_ip', '127.0.0.1', '--port', port, '--nounixsocket', '--dbpath', dir],
    ...['--wiredTigerCacheSizeGB', '0.25', '--setParameter', 'enableTestCommands=1'],
  ];
  const stop = await startService('mongod', args, 'Waiting for connections');
  return {
    url: `mongodb://127.0.0.1:${port}/test`,
    async close() {
      await stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
