import { decodeRequest, encodeRequest, isPage, type Request, untried } from '../../core/request.js';
import type { Runtime, Table } from '../../core/runtime.js';

/** A probe needs only the status, so a large body is cut off here. */
const MAX_PROBE_SIZE = 2 ** 20;

interface Stored {
  round: number;
  page?: string;
  file?: string;
  hasBadRun: boolean;
  hasData: boolean;
}

/** A page and a file that a host served well. A lasting job keeps them for the round's later runs and other workers. */
export class GoodAnswers {
  page?: Request;
  file?: Request;
  /** A long run of its pages has failed for the whole of `maxOutage` while others answered. */
  hasBadRun = false;
  /** `page` was rendered, asked its site for data, and got all of it. So a page that does not has met trouble. */
  hasData = false;
  readonly #table?: Table<Stored>;

  constructor(
    private readonly host: string,
    private readonly runtime: Runtime,
  ) {
    const { job } = runtime;
    if (job.durable) this.#table = job.table('goodAnswers');
  }

  /** A request takes the place of an earlier one unless that makes the better probe. */
  async add(request: Request, gotData: boolean): Promise<void> {
    const kind = isPage(request) ? 'page' : 'file';
    const earlier = this[kind];
    const isGet = request.method === 'GET';
    const hasData = gotData && isGet && kind === 'page';
    if (earlier?.method === 'GET' && (!isGet || (kind === 'page' && this.hasData && !hasData))) return;
    const isNews = earlier?.method !== request.method || (hasData && !this.hasData);
    this[kind] = request;
    this.hasData ||= hasData;
    if (isNews) await this.save();
  }

  /** Fills in what this run has not seen for itself. */
  async load(): Promise<void> {
    const stored = await this.#table?.get(this.host);
    if (stored?.round !== this.runtime.round) return;
    const { page, file, hasBadRun, hasData } = stored;
    if (page && (!this.page || (hasData && !this.hasData))) [this.page, this.hasData] = [decodeRequest(page), hasData];
    if (file) this.file ??= decodeRequest(file);
    this.hasBadRun ||= hasBadRun;
  }

  async save(): Promise<void> {
    if (!this.#table) return;
    await this.load();
    const [page, file] = [this.page, this.file].map((good) => good && encodeRequest(asProbe(good)));
    const { hasBadRun, hasData } = this;
    await this.#table.set(this.host, { round: this.runtime.round, page, file, hasBadRun, hasData });
  }

  /** A request that shows whether the host is at fault for `failed`, and that does no harm when it is sent again. */
  probeFor(failed: Request): Request | undefined {
    const good = (isPage(failed) ? [this.page, this.file] : [this.file, this.page]).find(
      (one) => one?.method === 'GET',
    );
    return good && { ...asProbe(good), settle: good === this.page && this.hasData };
  }
}

function asProbe(request: Request): Request {
  const { body: _body, saveTo: _saveTo, given: _given, screenshot: _shot, capture: _capture, ...rest } = request;
  // Its actions may be all that has it rendered.
  const render = rest.render ?? (rest.actions?.length ? true : undefined);
  const loadOnly = { render, actions: [], step: undefined, maxSize: MAX_PROBE_SIZE, tentative: undefined };
  return { ...untried(rest), ...loadOnly, cache: false, dedupe: false, retries: 0 };
}
