import { hostOf } from '../../core/fingerprint.js';
import type { HostLoad, Lease, QueueSize } from '../../core/frontier.js';
import { decodeRequest, encodeRequest, type Request } from '../../core/request.js';
import type { Database } from './database.js';
import { RequestState } from './schema.js';

/** Priorities are compared among this many hosts at a time. The others wait on disk until these run dry. */
const HOST_WINDOW = 1024;

interface Head {
  id: number;
  priority: number;
  rank: number;
}

/** The waiting requests. Memory holds only the first in line of each host in the window. */
export class Queue {
  readonly #heads = new Map<string, Head>();
  #hostsOutside = true;
  #lastId: number;
  #queued: number;
  #leased = 0;
  #nextDue?: number;

  constructor(
    private readonly db: Database,
    private readonly order: 'breadth' | 'depth',
  ) {
    db.run(`UPDATE queue SET stage = ${RequestState.queued} WHERE stage = ${RequestState.leased}`);
    const row = db.get<{ last: number | null; waiting: number }>(
      `SELECT max(id) AS last, count(*) FILTER (WHERE stage != ${RequestState.failed}) AS waiting FROM queue`,
    );
    this.#lastId = row?.last ?? 0;
    this.#queued = row?.waiting ?? 0;
    this.#findNextDue();
  }

  size(): QueueSize {
    return { queued: this.#queued, leased: this.#leased, nextDue: this.#nextDue };
  }

  push(request: Request): void {
    const id = ++this.#lastId;
    const { priority, notBefore = 0 } = request;
    const host = hostOf(request.url);
    const rank = this.order === 'depth' ? -id : id;
    const due = notBefore > Date.now() ? notBefore : null;
    this.db.run(
      'INSERT INTO queue (id, stage, host, priority, rank, due, request) VALUES (?, ?, ?, ?, ?, ?, ?)',
      ...[id, due ? RequestState.delayed : RequestState.queued, host, priority, rank, due, encodeRequest(request)],
    );
    this.#queued++;
    if (due) this.#nextDue = Math.min(due, this.#nextDue ?? due);
    else this.#offer(host, { id, priority, rank });
  }

  take(load: HostLoad): Lease | undefined {
    this.#wakeDelayed();
    if (this.#hostsOutside && this.#heads.size <= HOST_WINDOW / 2) this.#fillWindow();
    let best: { host: string; head: Head; busy: number } | undefined;
    for (const [host, head] of this.#heads) {
      if (best && head.priority < best.head.priority) continue;
      const busy = load(host);
      if (busy === undefined) continue;
      const lead = best ? head.priority - best.head.priority || best.busy - busy || best.head.rank - head.rank : 1;
      if (lead > 0) best = { host, head, busy };
    }
    if (!best) return undefined;
    const { host, head } = best;
    const row = this.db.get<{ request: string }>('SELECT request FROM queue WHERE id = ?', head.id);
    this.db.run(`UPDATE queue SET stage = ${RequestState.leased} WHERE id = ?`, head.id);
    this.#readHead(host);
    this.#queued--;
    this.#leased++;
    return { id: head.id, host, request: decodeRequest(row?.request as string) };
  }

  /** Ends a lease, and tells whether it was still open. */
  finish({ id }: Lease, failure?: { request: Request; error: string }): boolean {
    const open = `id = ? AND stage = ${RequestState.leased}`;
    const ended = failure
      ? this.db.run(
          `UPDATE queue SET stage = ${RequestState.failed}, request = ?, error = ? WHERE ${open}`,
          ...[encodeRequest(failure.request), JSON.stringify(failure.error), id],
        )
      : this.db.run(`DELETE FROM queue WHERE ${open}`, id);
    this.#leased -= ended;
    return ended > 0;
  }

  retryFailed(): number {
    const count = this.db.run(
      `UPDATE queue SET stage = ${RequestState.queued}, error = NULL WHERE stage = ${RequestState.failed}`,
    );
    this.#queued += count;
    this.#heads.clear();
    this.#hostsOutside = true;
    return count;
  }

  #offer(host: string, next: Head): void {
    const head = this.#heads.get(host);
    if (head) {
      if ((next.priority - head.priority || head.rank - next.rank) > 0) this.#heads.set(host, next);
    } else if (this.#heads.size < HOST_WINDOW) this.#readHead(host);
    else this.#hostsOutside = true;
  }

  #readHead(host: string): void {
    const head = this.db.get<Head>(
      `SELECT id, priority, rank FROM queue WHERE stage = ${RequestState.queued} AND host = ?
       ORDER BY priority DESC, rank LIMIT 1`,
      host,
    );
    if (head) this.#heads.set(host, head);
    else this.#heads.delete(host);
  }

  #fillWindow(): void {
    // A `data:` URL has the empty host, which the first comparison has to include.
    let next = this.#hostFrom('>=', '');
    while (next !== undefined && this.#heads.size < HOST_WINDOW) {
      if (!this.#heads.has(next)) this.#readHead(next);
      next = this.#hostFrom('>', next);
    }
    this.#hostsOutside = next !== undefined;
  }

  #hostFrom(comparison: '>' | '>=', host: string): string | undefined {
    return this.db.get<{ host: string }>(
      `SELECT host FROM queue WHERE stage = ${RequestState.queued} AND host ${comparison} ? ORDER BY host LIMIT 1`,
      host,
    )?.host;
  }

  #wakeDelayed(): void {
    const now = Date.now();
    if (this.#nextDue === undefined || this.#nextDue > now) return;
    const due = this.db.all<Head & { host: string }>(
      `SELECT id, host, priority, rank FROM queue WHERE stage = ${RequestState.delayed} AND due <= ? LIMIT 1000`,
      now,
    );
    for (const { host, ...head } of due) {
      this.db.run(`UPDATE queue SET stage = ${RequestState.queued} WHERE id = ?`, head.id);
      this.#offer(host, head);
    }
    this.#findNextDue();
  }

  #findNextDue(): void {
    const row = this.db.get<{ due: number | null }>(
      `SELECT min(due) AS due FROM queue WHERE stage = ${RequestState.delayed}`,
    );
    this.#nextDue = row?.due ?? undefined;
  }
}
