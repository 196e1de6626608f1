import { decode, encode } from '../../core/codec.js';
import type { Item } from '../../core/events.js';
import type {
  Batch,
  HostLoad,
  Job,
  Lease,
  Outcome,
  Progress,
  QueueEntry,
  QueueSize,
  Receipt,
} from '../../core/frontier.js';
import { READ_BYTES } from '../../core/frontier.js';
import { decodeRequest, type Request } from '../../core/request.js';
import type { Table } from '../../core/runtime.js';
import { LocalLocks } from '../local-locks.js';
import { RecentKeys } from '../recent-keys.js';
import type { Database } from './database.js';
import { Queue } from './queue.js';
import { RequestState } from './schema.js';
import { readRecord, sqliteTable, writeRecord } from './table.js';

/** A job on one machine. No method yields in the middle of its writes: that is what makes each one atomic. */
export class SqliteJob implements Job {
  readonly durable: boolean;
  readonly shared = false;
  readonly pairsState: boolean;
  readonly progress: Progress;
  readonly #queue: Queue;
  readonly #locks = new LocalLocks();
  #recent = new RecentKeys();
  #itemCount: number;
  #durableItems: number;
  #savedProgress = '';

  constructor(
    private readonly db: Database,
    order: 'breadth' | 'depth',
    private readonly release: () => void,
    readonly folder?: string,
  ) {
    this.durable = folder !== undefined;
    this.pairsState = this.durable;
    this.progress = readRecord(db, 'job', 'progress') ?? { stats: {}, state: {}, started: false, round: 0 };
    this.#queue = new Queue(db, order);
    this.#itemCount = db.get<{ last: number | null }>('SELECT max(id) AS last FROM items')?.last ?? 0;
    this.#durableItems = this.#itemCount;
    db.run('DELETE FROM staged');
  }

  async add(entries: QueueEntry[]): Promise<Receipt> {
    return this.#apply({ items: [], entries });
  }

  async take(load: HostLoad): Promise<Lease | undefined> {
    return this.#queue.take(load);
  }

  async stage(lease: Lease, batch: Batch): Promise<Receipt | undefined> {
    if (!this.durable) return this.#apply(batch);
    this.db.run('INSERT INTO staged (lease, batch) VALUES (?, ?)', lease.id, encode(batch));
    return undefined;
  }

  async commit(lease: Lease, outcome: Outcome): Promise<Receipt | undefined> {
    if (!this.#queue.finish(lease, outcome.failure)) return undefined;
    const receipt = { queued: 0, duplicates: 0, itemCount: 0, counters: outcome.counters };
    while (this.durable) {
      const row = this.db.get<{ id: number; batch: string }>(
        'SELECT id, batch FROM staged WHERE lease = ? ORDER BY id LIMIT 1',
        lease.id,
      );
      if (!row) break;
      this.#apply(decode<Batch>(row.batch), receipt);
      this.db.run('DELETE FROM staged WHERE id = ?', row.id);
    }
    for (const { table, key, value } of outcome.records ?? []) writeRecord(this.db, table, key, value);
    return this.#apply(outcome, receipt);
  }

  async size(): Promise<QueueSize> {
    return this.#queue.size();
  }

  async openAt(hosts: readonly string[]): Promise<number> {
    const sql = `SELECT count(*) AS open FROM queue WHERE stage != ${RequestState.failed} AND host IN (SELECT value FROM json_each(?))`;
    return this.db.get<{ open: number }>(sql, JSON.stringify(hosts))?.open ?? 0;
  }

  async checkpoint(progress: Progress): Promise<undefined> {
    if (!this.durable) return;
    const text = encode(progress);
    if (text !== this.#savedProgress) writeRecord(this.db, 'job', 'progress', progress);
    this.db.flush();
    this.#savedProgress = text;
    this.#durableItems = this.#itemCount;
  }

  async readItems(from: number, limit: number): Promise<Item[]> {
    const range = 'FROM items WHERE id > ? AND id <= ? ORDER BY id';
    const most = Math.min(from + limit, this.#durableItems);
    let [last, bytes] = [from, 0];
    for (const { size } of this.db.all<{ size: number }>(`SELECT octet_length(item) AS size ${range}`, from, most)) {
      if (bytes >= READ_BYTES) break;
      bytes += size;
      last++;
    }
    return this.db.all<{ item: string }>(`SELECT item ${range}`, from, last).map(({ item }) => decode(item));
  }

  async callbacks(): Promise<string[]> {
    const rows = this.db.all<{ callback: string | null; errback: string | null }>(
      "SELECT DISTINCT request ->> 'callback' AS callback, request ->> 'errback' AS errback FROM queue",
    );
    return [...new Set(rows.flatMap(({ callback, errback }) => [callback, errback]))].filter((name) => name !== null);
  }

  async retryFailed(): Promise<number> {
    return this.#queue.retryFailed();
  }

  async *failures(): AsyncIterable<{ request: Request; error: string }> {
    for (let after = 0; ; ) {
      const row = this.db.get<{ id: number; request: string; error: string }>(
        `SELECT id, request, error FROM queue WHERE stage = ${RequestState.failed} AND id > ? ORDER BY id LIMIT 1`,
        after,
      );
      if (!row) return;
      yield { request: decodeRequest(row.request), error: JSON.parse(row.error) };
      after = row.id;
    }
  }

  async forget(): Promise<void> {
    this.db.exec(`DELETE FROM seen; DELETE FROM queue WHERE stage = ${RequestState.failed}`);
    this.#recent = new RecentKeys();
  }

  table<Value>(name: string): Table<Value> {
    return sqliteTable(this.db, name);
  }

  lock<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    return this.#locks.run(name, work);
  }

  async close(): Promise<void> {
    this.db.close();
    this.release();
  }

  #apply({ items, entries }: Batch, receipt: Receipt = { queued: 0, duplicates: 0, itemCount: 0 }): Receipt {
    for (const item of items) {
      this.#itemCount++;
      if (this.durable) this.db.run('INSERT INTO items VALUES (?, ?)', this.#itemCount, encode(item));
    }
    for (const { request, key, formerKey } of entries) {
      if (key !== undefined && !this.#seeFirstTime(key, formerKey)) receipt.duplicates++;
      else {
        this.#queue.push(request);
        receipt.queued++;
      }
    }
    receipt.itemCount = this.#itemCount;
    return receipt;
  }

  #seeFirstTime(key: string, formerKey = key): boolean {
    const sql = 'INSERT OR IGNORE INTO seen SELECT ? WHERE NOT EXISTS (SELECT 1 FROM seen WHERE key = ?)';
    return !this.#recent.touch(key) && this.db.run(sql, key, formerKey) > 0;
  }
}
