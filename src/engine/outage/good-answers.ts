import { decodeRequest, encodeRequest, isPage, type Request, untried } from '../../core/request.js';
import type { JobStore, Table } from '../../core/runtime.js';

/** A probe needs only the status, so a large body is cut off here. */
const MAX_PROBE_SIZE = 2 ** 20;

interface Stored {
  page?: string;
  file?: string;
  hasBadRun?: boolean;
}

/** The last page and the last file that a host served well. A lasting job keeps them for later runs and other workers. */
export class GoodAnswers {
  page?: Request;
  file?: Request;
  /** A long run of its pages has failed for the whole of `maxOutage` while others answered. */
  hasBadRun = false;
  readonly #table?: Table<Stored>;

  constructor(
    private readonly host: string,
    job: JobStore,
  ) {
    if (job.kind !== 'temporary') this.#table = job.table('goodAnswers');
  }

  async add(request: Request): Promise<void> {
    const kind = isPage(request) ? 'page' : 'file';
    const earlier = this[kind];
    if (request.method === 'GET' || earlier?.method !== 'GET') this[kind] = request;
    if (!earlier) await this.save();
  }

  /** Fills in what this run has not seen for itself. */
  async load(): Promise<void> {
    const { page, file, hasBadRun = false } = (await this.#table?.get(this.host)) ?? {};
    if (page) this.page ??= decodeRequest(page);
    if (file) this.file ??= decodeRequest(file);
    this.hasBadRun ||= hasBadRun;
  }

  async save(): Promise<void> {
    if (!this.#table) return;
    const stored = await this.#table.get(this.host);
    const [page, file] = [this.page, this.file].map((good) => good && encodeRequest(asProbe(good)));
    await this.#table.set(this.host, {
      page: page ?? stored?.page,
      file: file ?? stored?.file,
      hasBadRun: this.hasBadRun || stored?.hasBadRun,
    });
  }

  /** A request that shows whether the host is at fault for `failed`, and that does no harm when it is sent again. */
  probeFor(failed: Request): Request | undefined {
    const good = (isPage(failed) ? [this.page, this.file] : [this.file, this.page]).find(
      (one) => one?.method === 'GET',
    );
    return good && asProbe(good);
  }
}

function asProbe(request: Request): Request {
  const { body: _body, saveTo: _saveTo, given: _given, screenshot: _shot, capture: _capture, ...rest } = request;
  const loadOnly = { actions: [], settle: false, maxSize: MAX_PROBE_SIZE };
  return { ...untried(rest), ...loadOnly, cache: false, dedupe: false, retries: 0, tentative: undefined };
}
