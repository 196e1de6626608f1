import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, startService } from './service.js';

export const hasRedis = !spawnSync('redis-server', ['--version']).error;
export const NO_REDIS = 'needs redis-server on the PATH';

/** Starts a Redis server of its own on loopback, with an append-only file. */
export async function startRedis(flags: string[] = []) {
  const dir = mkdtempSync(join(tmpdir(), 'render-crawl-redis-'));
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', port, '--dir', dir, '--save', '', '--appendonly', 'yes', ...flags];
  let stop;
  const start = async () => {
    stop = await startService('redis-server', args, 'Ready to accept connections');
  };
  const kill = () => stop();
  await start();
  return {
    url: `redis://127.0.0.1:${port}`,
    start,
    kill,
    async close() {
      await kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
