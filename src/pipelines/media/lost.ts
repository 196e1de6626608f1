import pLimit from 'p-limit';
import { encode } from '../../core/codec.js';
import { NotSent, toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import { listProblem } from '../../core/problem.js';
import { decodeRequest, encodeRequest } from '../../core/request.js';
import { Response } from '../../core/response.js';
import type { Runtime, Table } from '../../core/runtime.js';
import { LOST_MEDIA, type LostMedia } from '../../core/verdict.js';
import { idOf } from '../../dataset/format.js';
import type { MediaSource } from './item.js';

const AT_ONCE = 64;
const BATCH = 1000;

/** Whether a `MediaError`'s reason is a download that failed, and not a choice of ours or the site's rules. */
export const isLoss = (reason: string): boolean =>
  /^(http\d+|timeout|network|dns|tls|proxy|decode|redirect|offline|signedOut|robotsDown|outage)$/.test(reason);

/** What a pipeline needs to download one URL again. The response has its page's URL and request, and no body. */
export interface Wanted {
  source: MediaSource;
  item: Item;
  response?: Response;
}

interface LostMediaRecord extends LostMedia {
  /** Absent in a temporary job, which only counts. */
  again?: { source: MediaSource; item: Item; page?: { url: string; request: string; policy?: string } };
}

export interface LostOptions {
  kind: LostMedia['kind'];
  /** Tells this pipeline's downloads from another's. */
  owner: string;
  /** The counter that a failure went into. */
  counter: string;
  /** Only a `path` function reads the item. */
  options: { path?: unknown; urlsField: string };
  download(wanted: Wanted): Promise<unknown>;
}

/** Keeps a pipeline's failed downloads in the job: for its verdict, and to try them again without their pages. */
export class LostDownloads {
  readonly #table: Table<LostMediaRecord>;

  constructor(
    private readonly runtime: Runtime,
    private readonly parts: LostOptions,
  ) {
    this.#table = runtime.job.table(LOST_MEDIA);
    runtime.retriers.push((all) => this.#retry(all));
  }

  /** Notes how a download ended. `reason` is absent for one that was kept. */
  async note(wanted: Wanted, reason?: string): Promise<void> {
    const { job, round } = this.runtime;
    const key = `${this.parts.owner} ${idOf(wanted.source.url)}`;
    if (reason === undefined || !isLoss(reason)) return this.#table.delete(key);
    const page = wanted.response ? ` It was found on ${wanted.response.url}` : '';
    const message = `The download failed (${reason.replace(/^http/, 'status ')}).${page}`;
    listProblem(this.runtime, { kind: this.parts.kind, url: wanted.source.url, message });
    const again = !job.durable ? undefined : this.#pack(wanted);
    await this.#table.set(key, { kind: this.parts.kind, reason, round, again });
  }

  #pack({ source, item, response }: Wanted): LostMediaRecord['again'] {
    const { path, urlsField } = this.parts.options;
    const page = response && {
      url: response.url,
      request: encodeRequest({ ...response.request, body: undefined, given: undefined }),
      policy: response.headers['referrer-policy'],
    };
    return { source: storable(source) as MediaSource, item: path ? storable(item, urlsField) : {}, page };
  }

  /** Those that were lost to a host that was given up are tried by any later run. */
  async #retry(all: boolean): Promise<void> {
    const limit = pLimit(AT_ONCE);
    let batch: Promise<void>[] = [];
    for await (const [key, entry] of this.#table.entries()) {
      if (this.runtime.stopping.aborted) break;
      if (!key.startsWith(`${this.parts.owner} `) || !(all || entry.reason === 'outage')) continue;
      if (batch.push(limit(() => this.#retryOne(entry))) < BATCH) continue;
      await Promise.all(batch);
      batch = [];
    }
    await Promise.all(batch);
  }

  async #retryOne({ again, reason, kind }: LostMediaRecord): Promise<void> {
    const { runtime } = this;
    if (!again || runtime.stopping.aborted) return;
    const { source, item, page } = again;
    const headers: Record<string, string> = page?.policy ? { 'referrer-policy': page.policy } : {};
    const response =
      page && new Response({ request: decodeRequest(page.request), url: page.url, status: 200, headers, body: '' });
    try {
      await this.parts.download({ source, item, response });
      const { counter } = this.parts;
      if (runtime.stats.get(`${counter}.${reason}`) > 0)
        for (const name of [counter, `${counter}.${reason}`]) runtime.stats.inc(name, -1);
      runtime.note('job', 'Images or files that had failed were tried again. Items already written do not list them.');
    } catch (error) {
      if (!(error instanceof NotSent || runtime.signal.aborted))
        runtime.fail(toError(error), `While trying the ${kind} ${source.url} again`);
    }
  }
}

/** The fields that a job can hold: a later pipeline may be meant to convert the others. */
function storable(item: Item, without?: string): Item {
  const fits = (value: unknown): boolean => {
    try {
      encode({ value });
      return true;
    } catch {
      return false;
    }
  };
  return Object.fromEntries(Object.entries(item).filter(([name, value]) => name !== without && fits(value)));
}
