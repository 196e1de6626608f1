import { randomUUID } from 'node:crypto';
import type { Job as BullJob, JobsOptions } from 'bullmq';
import { hostOf } from '../../core/fingerprint.js';
import type { HostLoad, Lease } from '../../core/frontier.js';
import { decodeRequest, type Request } from '../../core/request.js';
import type { Settings } from '../../core/settings/schema.js';
import { type Connection, HOLD } from './connection.js';
import { HostQueues } from './host-queues.js';
import { HOSTS } from './scripts.js';

/** BullMQ's priorities are whole numbers from 1, the first, to about two million. */
const MIDDLE = 2 ** 20;
/** A host whose queue was empty is not asked again for this long, unless this worker adds to it. */
const EMPTY_FOR = 150;
const RELAY_BATCH = 500;

export interface RedisLease extends Lease {
  readonly token: string;
  readonly job: BullJob<string>;
  /** Parts of its outcome that are staged. */
  parts: number;
}

/** The waiting and the leased requests, kept by BullMQ, which also brings back those of a worker that has died. */
export class Requests {
  readonly #held = new Set<RedisLease>();
  readonly #queues: HostQueues;
  /** Hosts to leave out of the next look, and until when. */
  readonly #resting = new Map<string, number>();
  #inOutbox = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly settings: Pick<Settings, 'order' | 'concurrencyPerHost'>,
  ) {
    this.#queues = new HostQueues(connection, (host) => [...this.#held].some((lease) => lease.host === host));
    connection.everyBeat(() => Promise.all([...this.#held].map(({ job, token }) => job.extendLock(token, HOLD))));
    connection.everyBeat(() => this.#sweep());
  }

  get held(): number {
    return this.#held.size;
  }

  /** Higher goes first. Depth first is the deeper first, since BullMQ keeps equal priorities in their order. */
  rank({ priority, depth }: Request): number {
    const level = Math.max(-1000, Math.min(1000, Math.round(priority)));
    return level * 1000 + (this.settings.order === 'depth' ? Math.min(depth, 999) : 0);
  }

  /** Moves accepted requests from the outbox to BullMQ. Doing so twice costs a fetch at most, never an outcome. */
  async relay(ids: readonly (number | string)[]): Promise<void> {
    const outbox = this.connection.key('outbox');
    for (let from = 0; from < ids.length; from += RELAY_BATCH) {
      const fields = ids.slice(from, from + RELAY_BATCH).map(String);
      await this.connection.call(async (redis) => {
        const byHost = new Map<string, { name: string; data: string; opts: JobsOptions }[]>();
        for (const [index, data] of (await redis.hmget(outbox, ...fields)).entries()) {
          if (data === null) continue;
          const request = decodeRequest(data);
          const delay = Math.max(0, Math.ceil((request.notBefore ?? 0) - Date.now()));
          const opts = {
            jobId: `r${fields[index]}`,
            priority: MIDDLE - this.rank(request),
            delay,
            removeOnComplete: true,
          };
          const host = hostOf(request.url);
          byHost.set(host, byHost.get(host) ?? []);
          byHost.get(host)?.push({ name: 'request', data, opts });
        }
        await Promise.all([...byHost].map(([host, jobs]) => this.#queues.of(host).queue.addBulk(jobs)));
        for (const host of byHost.keys()) this.#resting.delete(host);
        await redis.hdel(outbox, ...fields);
      });
    }
  }

  async take(load: HostLoad): Promise<RedisLease | undefined> {
    const now = performance.now();
    for (const [host, until] of this.#resting) if (until <= now) this.#resting.delete(host);
    const skip = new Set(this.#resting.keys());
    const checked = new Set<string>();
    for (let tries = 0; tries < 64; tries++) {
      const { hosts, lowest } = await this.#hostsWithRoom([...skip]);
      if (hosts.length === 0) return undefined;
      const [best] = hosts
        .flatMap((found) => {
          const busy = load(found.host);
          if (busy === undefined) skip.add(found.host);
          return busy === undefined ? [] : [{ ...found, busy }];
        })
        .sort((a, b) => b.score - a.score || a.busy - b.busy);
      if (!best) continue;
      const { host, score } = best;
      if (score > lowest && hosts.length > 1 && !checked.has(host)) {
        checked.add(host);
        if (await this.#lowerScore(host, score)) continue;
      }
      const token = randomUUID();
      const job = await this.connection.call(() => this.#queues.of(host).worker.getNextJob(token, { block: false }));
      if (job) {
        const [id, request] = [(job.id as string).slice(1), decodeRequest(job.data)];
        const lease = { id, host, request, token, job, parts: 0, crashes: job.stalledCounter };
        this.#held.add(lease);
        return lease;
      }
      skip.add(host);
      this.#resting.set(host, now + EMPTY_FOR);
    }
    return undefined;
  }

  /** BullMQ refuses when the lock has passed to another worker, whose commit then finds the request done. */
  async finish(lease: RedisLease): Promise<void> {
    this.#held.delete(lease);
    await this.connection.call(() => lease.job.moveToCompleted(null, lease.token, false).catch(() => {}));
  }

  async giveBack(lease: RedisLease): Promise<void> {
    this.#held.delete(lease);
    await this.connection.call(() => lease.job.moveToWait(lease.token).catch(() => {}));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#held].map((lease) => this.giveBack(lease))).finally(() => this.#queues.close());
  }

  async #hostsWithRoom(skip: string[]): Promise<{ hosts: { host: string; score: number }[]; lowest: number }> {
    const args = { skip, limit: this.settings.concurrencyPerHost, count: 16, scan: 4096 };
    const [lowest, ...flat] = await this.connection.script<string[]>(HOSTS, args);
    const hosts = flat.flatMap((host, index) => (index % 2 === 0 ? [{ host, score: Number(flat[index + 1]) }] : []));
    return { hosts, lowest: Number(lowest) };
  }

  /** A host's score only rises as requests come. This brings it down to its first in line, and tells whether it fell. */
  #lowerScore(host: string, score: number): Promise<boolean> {
    return this.connection.call(async (redis) => {
      const [first] = await this.#queues.of(host).queue.getJobs(['prioritized'], 0, 0, true);
      const rank = first ? this.rank(decodeRequest(first.data)) : score;
      if (rank < score) await redis.zadd(this.connection.key('hosts'), 'XX', rank, host);
      return rank < score;
    });
  }

  /** What lies in the outbox for two heartbeats was left there by a worker that died. */
  async #sweep(): Promise<void> {
    const ids = await this.connection.call((redis) => redis.hrandfield(this.connection.key('outbox'), 10_000));
    const now = new Set(ids as string[]);
    const left = [...now].filter((id) => this.#inOutbox.has(id));
    this.#inOutbox = now;
    await this.relay(left);
  }
}
