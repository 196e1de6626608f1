import { randomUUID } from 'node:crypto';
import { encode } from '../../core/codec.js';
import type { Item } from '../../core/events.js';
import { hostOf } from '../../core/fingerprint.js';
import type {
  Batch,
  Fleet,
  HostLoad,
  Job,
  Lease,
  Outcome,
  Progress,
  QueueEntry,
  QueueSize,
  Readers,
  Receipt,
  UnsentItems,
} from '../../core/frontier.js';
import { decodeRequest, encodeRequest, type Request } from '../../core/request.js';
import type { JobStore, Table } from '../../core/runtime.js';
import type { Settings } from '../../core/settings/schema.js';
import { within } from '../../util/deadline.js';
import { RecentKeys } from '../recent-keys.js';
import type { Connection, Script } from './connection.js';
import { redisFleet, redisLocks } from './fleet.js';
import type { ItemLog } from './item-log.js';
import { type RedisLease, Requests } from './requests.js';
import { ADD, COMMIT, type RawReceipt, RETRY } from './scripts.js';
import type { SharedState } from './shared-state.js';
import type { SharedStats } from './shared-stats.js';
import { redisTable, scanHash } from './table.js';
import { RedisUnsentItems } from './unsent-items.js';

/** A dead worker's staged parts go after this many seconds. */
const STAGED_FOR = 24 * 3600;

export interface RedisJobParts {
  connection: Connection;
  items: ItemLog;
  stats: SharedStats;
  state: SharedState;
  settings: Pick<Settings, 'order' | 'concurrencyPerHost' | 'maxPages'>;
  progress: Progress;
  folder: string;
  rolledBack: boolean;
  release(): Promise<void>;
}

/** A job that many workers share. Each outcome is one script, so it is durable as soon as Redis has it. */
export class RedisJob implements Job {
  readonly durable = true;
  readonly shared = true;
  readonly progress: Progress;
  readonly folder: string;
  readonly fleet: Fleet;
  readonly readers: Readers;
  readonly lock: JobStore['lock'];
  readonly #connection: Connection;
  readonly #requests: Requests;
  #known = new RecentKeys();
  #unsent?: RedisUnsentItems;
  #savedStarted = false;
  #closed?: Promise<void>;

  constructor(private readonly parts: RedisJobParts) {
    this.#connection = parts.connection;
    this.progress = parts.progress;
    this.folder = parts.folder;
    this.fleet = redisFleet(parts.connection);
    this.lock = redisLocks(parts.connection);
    this.#requests = new Requests(parts.connection, parts.settings);
    // Redis may come back without its very last write, which the connection cannot notice.
    parts.connection.redis.on('close', () => {
      this.#known = new RecentKeys();
    });
    const { items, rolledBack } = parts;
    this.readers = { add: () => items.addReader(), position: (reader) => items.positionOf(reader), rolledBack };
  }

  async add(entries: QueueEntry[]): Promise<Receipt> {
    const batch = this.#pack({ items: [], entries });
    return this.#accepted(await this.#once(ADD, batch), entries, batch.entries.length);
  }

  take(load: HostLoad): Promise<Lease | undefined> {
    return this.#requests.take(load);
  }

  async stage(lease: RedisLease, batch: Batch): Promise<undefined> {
    const list = this.#connection.key(`staged:${lease.token}`);
    const text = JSON.stringify(this.#pack(batch, false));
    await this.#connection.call((redis) => Promise.all([redis.rpush(list, text), redis.expire(list, STAGED_FOR)]));
    lease.parts++;
  }

  async commit(lease: RedisLease, outcome: Outcome): Promise<Receipt | undefined> {
    const { id, host, token, parts, request } = lease;
    const { failure, counters = [], records = [] } = outcome;
    const batch = this.#pack(outcome);
    const raw = await this.#once<RawReceipt | 'done' | 'refused'>(COMMIT, {
      ...{ ...batch, id, host, token, parts, counters, methods: methodsOf(request) },
      printer: this.#unsent?.printer,
      maxPages: counters.includes('pages') ? this.parts.settings.maxPages : undefined,
      failure: failure && JSON.stringify([encodeRequest(failure.request), failure.error]),
      records: records.map(({ table, key, value }) => [table, JSON.stringify(key), encode(value)]),
    });
    if (typeof raw === 'string') {
      await this.#connection.call((redis) => redis.del(this.#connection.key(`staged:${token}`)));
      await (raw === 'done' ? this.#requests.finish(lease) : this.#requests.giveBack(lease));
      return undefined;
    }
    const [receipt] = await Promise.all([
      this.#accepted(raw, outcome.entries, batch.entries.length),
      this.#requests.finish(lease),
      this.parts.items.drain(raw[2]),
    ]);
    const [, , to, , from] = raw;
    return this.#unsent && to > from ? { ...receipt, unsent: { from, to } } : receipt;
  }

  async size(): Promise<QueueSize> {
    const open = await this.#connection.call((redis) => redis.scard(this.#connection.key('open')));
    const leased = Math.min(open, this.#requests.held);
    return { queued: open - leased, leased };
  }

  async openAt(hosts: readonly string[]): Promise<number> {
    const counts = await this.#connection.call((redis) => redis.hmget(this.#connection.key('counts'), ...hosts));
    return counts.reduce((sum, count) => sum + Number(count), 0);
  }

  async checkpoint({ stats, state, started }: Progress): Promise<Record<string, number>> {
    await this.parts.state.exchange(state);
    if (started && !this.#savedStarted) {
      await this.#connection.call((redis) => redis.hset(this.#connection.key('meta'), 'started', 1));
    }
    this.#savedStarted = started;
    return this.parts.stats.exchange(stats);
  }

  readItems(from: number, limit: number, reader?: string): Promise<Item[]> {
    return this.parts.items.read(from, limit, reader);
  }

  trackUnsent(): UnsentItems {
    this.#unsent ??= new RedisUnsentItems(this.#connection);
    return this.#unsent;
  }

  async callbacks(): Promise<string[]> {
    const counts = await this.#connection.call((redis) => redis.hgetall(this.#connection.key('methods')));
    return Object.keys(counts).filter((name) => Number(counts[name]) > 0);
  }

  async retryFailed(): Promise<number> {
    let count = 0;
    for await (const { id, request } of this.#failures()) {
      const [ids] = await this.#once<RawReceipt>(RETRY, {
        id,
        ...this.#pack({ items: [], entries: [{ request }] }),
      });
      await this.#requests.relay(ids);
      count += ids.length;
    }
    return count;
  }

  async *failures(): AsyncIterable<{ request: Request; error: string }> {
    for await (const { request, error } of this.#failures()) yield { request, error };
  }

  async forget(): Promise<void> {
    await this.#connection.call((redis) =>
      redis.unlink(['seen', 'failed', 'methods'].map((name) => this.#connection.key(name))),
    );
    this.#known = new RecentKeys();
  }

  table<Value>(name: string): Table<Value> {
    return redisTable(this.#connection, name);
  }

  close(): Promise<void> {
    this.#closed ??= this.#giveBack().finally(() => this.parts.release());
    return this.#closed;
  }

  /** Whatever cannot be given back in time returns when this worker's hold on it runs out. */
  async #giveBack(): Promise<void> {
    const closing = Promise.all([this.#requests.close(), this.#unsent?.close()]);
    await within(2000, closing, () => new Error('late')).catch(() => {});
  }

  async *#failures(): AsyncIterable<{ id: string; request: Request; error: string }> {
    for await (const [id, text] of scanHash(this.#connection, this.#connection.key('failed'))) {
      const [request, error] = JSON.parse(text);
      yield { id, request: decodeRequest(request), error };
    }
  }

  /** Runs a script that accepts requests. It takes effect once, however often it is sent. */
  async #once<Result>(script: Script, args: object): Promise<Result> {
    const receiptKey = this.#connection.key(`receipt:${randomUUID()}`);
    const result = await this.#connection.script<Result>(script, { ...args, receiptKey });
    this.#connection.redis.del(receiptKey).catch(() => {});
    return result;
  }

  /** A batch as the scripts take it, less the links that the job is known to have seen. */
  #pack({ items, entries }: Batch, thin = true): { items: string[]; entries: object[] } {
    return {
      items: items.map(encode),
      entries: entries
        .filter(({ key }) => !thin || key === undefined || !this.#known.has(key))
        .map(({ request, key, formerKey }) => ({
          ...{ key, formerKey, host: hostOf(request.url), priority: this.#requests.rank(request) },
          ...{ methods: methodsOf(request), request: encodeRequest(request) },
        })),
    };
  }

  async #accepted(
    [ids, duplicates, itemCount, pageCount]: RawReceipt,
    entries: QueueEntry[],
    sent: number,
  ): Promise<Receipt> {
    for (const { key } of entries) if (key !== undefined) this.#known.touch(key);
    await this.#requests.relay(ids);
    return { queued: ids.length, duplicates: duplicates + entries.length - sent, itemCount, pageCount };
  }
}

const methodsOf = ({ callback, errback }: Request): string[] =>
  [callback, errback].filter((name) => name !== undefined);
