import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { decode } from '../../core/codec.js';
import { UsageError } from '../../core/errors.js';
import { fileName } from '../../core/file-name.js';
import type { Job } from '../../core/frontier.js';
import type { Store } from '../../core/output.js';
import type { Settings } from '../../core/settings/schema.js';
import { Connection } from './connection.js';
import { ItemLog } from './item-log.js';
import { RedisJob } from './job.js';
import { SharedStats } from './shared-stats.js';

/** Format 1 differs only in having bare fingerprints in `seen`. */
const FORMAT = 2;

export interface RedisJobOptions {
  url: string;
  name: string;
  spider: string;
  settings: Settings;
  /** Takes the items out of Redis's memory. The job closes it. */
  drain?: Store;
}

/** Joins the job of that name, or makes it. */
export async function openRedisJob({ url, name, spider, settings, drain }: RedisJobOptions): Promise<Job> {
  const connection = await Connection.open(url, name);
  const release = async (): Promise<void> => {
    connection.close();
    await drain?.close();
  };
  try {
    const { id, ...meta } = await join(connection, name, spider);
    const stats = new SharedStats(connection);
    const state = decode<object>(meta.state ?? '{}');
    const progress = { stats: await stats.exchange({}), state, started: meta.started === '1', round: 0 };
    const folder = resolve(settings.workDir, 'jobs', `${fileName(name)}-${id}`);
    const items = new ItemLog(connection, `${fileName(name)}-${id}`, drain);
    await items.drain();
    return new RedisJob({ connection, items, stats, settings, progress, folder, release });
  } catch (error) {
    await release();
    throw error;
  }
}

async function join(connection: Connection, name: string, spider: string): Promise<Record<string, string>> {
  const info = await connection.call((redis) => redis.info());
  const [, major = '0', minor = '0'] = /^redis_version:(\d+)\.(\d+)/m.exec(info) ?? [];
  if (Number(major) * 100 + Number(minor) < 602)
    throw new UsageError(`Redis ${major}.${minor} is too old. Use 6.2 or later.`);
  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
  if (policy !== 'noeviction' && !/^maxmemory:0\s/m.test(info)) {
    throw new UsageError(
      `Redis would drop parts of the job when it is full (${policy}). Set maxmemory-policy to noeviction.`,
    );
  }
  const key = connection.key('meta');
  const meta = await connection.call(async (redis) => {
    if (!(await redis.exists(key))) {
      const id = randomUUID().slice(0, 8);
      await redis.multi().hsetnx(key, 'format', FORMAT).hsetnx(key, 'spider', spider).hsetnx(key, 'id', id).exec();
    }
    return redis.hgetall(key);
  });
  if (Number(meta.format) > FORMAT) {
    throw new UsageError(
      `The job '${name}' has format ${meta.format}, and this render-crawl reads up to ${FORMAT}. Upgrade render-crawl.`,
    );
  }
  if (meta.spider !== spider) {
    throw new UsageError(
      `The job '${name}' belongs to the spider '${meta.spider}', not '${spider}'. Use another --job-name.`,
    );
  }
  if (Number(meta.format) < FORMAT) await connection.call((redis) => redis.hset(key, 'format', FORMAT));
  return meta;
}
