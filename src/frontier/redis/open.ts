import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { Redis } from 'ioredis';
import { UsageError } from '../../core/errors.js';
import type { Job } from '../../core/frontier.js';
import type { Store } from '../../core/output.js';
import type { Settings } from '../../core/settings/schema.js';
import { fileName } from '../../util/file-name.js';
import { ChunkFiles } from './chunk-files.js';
import { Connection } from './connection.js';
import { ItemLog } from './item-log.js';
import { RedisJob } from './job.js';
import { SharedState } from './shared-state.js';
import { SharedStats } from './shared-stats.js';

/** Format 1 has bare fingerprints in `seen`, and the whole of `crawl.state` in `meta`. */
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
  let chunks: ChunkFiles | undefined;
  const release = async (): Promise<void> => {
    connection.close();
    await chunks?.close();
    await drain?.close();
  };
  try {
    await checkServer(connection);
    const { id, ...meta } = await join(connection, name, spider);
    const [stats, state] = [new SharedStats(connection), new SharedState(connection)];
    const started = meta.started === '1';
    const progress = { stats: await stats.exchange({}), state: await state.load(meta.state), started, round: 0 };
    const folder = resolve(settings.workDir, 'jobs', `${fileName(name)}-${id}`);
    chunks = drain && new ChunkFiles(drain, resolve(folder, 'drain'));
    const items = new ItemLog(connection, `${fileName(name)}-${id}`, chunks);
    await items.drain();
    const rolledBack = meta.rolledBack === '1';
    return new RedisJob({ connection, items, stats, state, settings, progress, folder, rolledBack, release });
  } catch (error) {
    await release();
    throw error;
  }
}

async function checkServer(connection: Connection): Promise<void> {
  const refusal = (pattern: RegExp) => (error: Error) =>
    pattern.test(error.message) ? undefined : Promise.reject(error);
  // This command came with 6.2. A hosted Redis may deny or hide INFO, which has the version.
  const field = await connection.call((redis) =>
    redis.hrandfield(connection.key('meta')).catch(refusal(/unknown command/i)),
  );
  if (field === undefined) throw new UsageError('This Redis is too old. Use 6.2 or later.');
  const info = (await connection.call((redis) => redis.info().catch(refusal(/NOPERM|unknown command/i)))) ?? '';
  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
  if (policy !== 'noeviction' && !/^maxmemory:0\s/m.test(info)) {
    throw new UsageError(
      `Redis would drop parts of the job when it is full (${policy}). Set maxmemory-policy to noeviction.`,
    );
  }
}

async function join(connection: Connection, name: string, spider: string): Promise<Record<string, string>> {
  const key = connection.key('meta');
  const create = (redis: Redis, id: string): Promise<unknown> =>
    redis.multi().hsetnx(key, 'format', FORMAT).hsetnx(key, 'spider', spider).hsetnx(key, 'id', id).exec();
  const meta = await connection.call(async (redis) => {
    if (!(await redis.exists(key))) await create(redis, randomUUID().slice(0, 8));
    return redis.hgetall(key);
  });
  // A job that is lost whole begins again under its old id, or its feeds would take it for another, and add to themselves.
  connection.onDataLost = (redis) => create(redis, meta.id as string).then(() => redis.hset(key, 'rolledBack', 1));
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
