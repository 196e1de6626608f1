import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toError } from '../../core/errors.js';
import type { Runtime } from '../../core/runtime.js';
import { cachePath } from '../../util/package.js';

const FORMAT = 1;

/** Tells `ctl` of a running crawl. It holds the token, so only its user can read it. */
export interface RunningCrawl {
  version: number;
  name: string;
  pid: number;
  folder: string;
  url: string;
}

function remove(file: string): void {
  try {
    rmSync(file);
  } catch {
    // Whoever next finds its process gone tries again.
  }
}

/** Returns a function that takes the entry out again. */
export function register({ name, log }: Runtime, url: string): () => void {
  const file = cachePath('dashboards', `${randomUUID()}.json`);
  try {
    const entry: RunningCrawl = { version: FORMAT, name, pid: process.pid, folder: process.cwd(), url };
    mkdirSync(cachePath('dashboards'), { recursive: true });
    writeFileSync(file, JSON.stringify(entry), { mode: 0o600 });
  } catch (error) {
    log.warn('%s', `render-crawl ctl will need the dashboard's URL to find this crawl: ${toError(error).message}`);
  }
  return () => remove(file);
}

/** This user's crawls that have a dashboard. Those that were killed are forgotten. */
export function registered(): RunningCrawl[] {
  const folder = cachePath('dashboards');
  return (existsSync(folder) ? readdirSync(folder) : []).flatMap((name) => {
    try {
      const entry: RunningCrawl = JSON.parse(readFileSync(join(folder, name), 'utf8'));
      if (entry.version !== FORMAT) return [];
      process.kill(entry.pid, 0);
      return [entry];
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ESRCH') remove(join(folder, name));
      return [];
    }
  });
}
