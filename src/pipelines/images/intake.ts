import pLimit, { type LimitFunction } from 'p-limit';
import { coreCount } from '../../core/cores.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import {
  MANIFEST,
  MAX_PREVIEWS,
  METADATA,
  previewPath,
  REJECTED,
  REPORT,
  type RejectedRow,
} from '../../dataset/format.js';
import { saysNoAi } from '../../select/images/terms.js';
import type { Judge } from '../../vision/judge.js';
import { fetchMedia, MediaError } from '../media/fetch.js';
import { mediaPath } from '../media/place.js';
import { Budget } from './budget.js';
import { type Candidate, candidateOf, checkSize, judgePicture } from './examine.js';
import type { Ledger } from './ledger.js';
import type { Options } from './options.js';
import { Picture } from './picture.js';
import type { Source } from './source.js';

const MEGABYTE = 2 ** 20;
/** What a picture is taken to need before its size is known. */
const RESERVED = 4 * MEGABYTE;
const NEAR_MISS = 0.1;
/** So many are shown in the report whatever their score, so that a small crawl shows all that it dropped. */
const FIRST_PREVIEWS = 50;

/** The faults that another run would meet again. */
const LASTING = /^(http4(?!01|03|07|08|25|29)|size|decode|redirect|url)/;

export interface Examined {
  result: Candidate | RejectedRow;
  picture?: Picture;
  /** Absent if the download failed. */
  download?: Response;
}

/** Downloads and examines pictures, with a bound on the bytes and the pixels in flight. */
export class Intake {
  readonly #cores = coreCount();
  readonly #bytes = new Budget(Math.max(32, 4 * this.#cores) * RESERVED);
  readonly #pixels = new Budget(Math.max(4, this.#cores) * 25_000_000);
  readonly #hosts = new Map<string, { limit: LimitFunction; users: number }>();

  constructor(
    readonly options: Options,
    readonly judge: Judge,
    readonly ledger: Ledger,
    readonly runtime: Runtime,
  ) {}

  /** Runs `work` when there is room for one more picture. One slow host gets only a part of the room. */
  async inTurn<Result>(url: string, work: (holds: (bytes: number) => void) => Promise<Result>): Promise<Result> {
    const name = /^\w+:\/\/([^/?#]*)/.exec(url)?.[1] ?? '';
    const share = this.runtime.settings.concurrencyPerHost + 3 * this.#cores;
    const host = this.#hosts.get(name) ?? { limit: pLimit(share), users: 0 };
    this.#hosts.set(name, host);
    host.users++;
    try {
      return await host.limit(() => this.#bytes.spend(RESERVED, work));
    } finally {
      if (--host.users === 0) this.#hosts.delete(name);
    }
  }

  /** `row` is filled in as more becomes known, so that a rejection at any step has all there is. */
  async examine(source: Source, row: RejectedRow, holds: (bytes: number) => void): Promise<Examined> {
    const { options } = this;
    const examined: Examined = { result: row };
    try {
      examined.download = await this.#download(source);
      const { body, headers } = examined.download;
      holds(body.length);
      if (options.obeyNoAi && saysNoAi(headers['x-robots-tag'])) throw new MediaError('noai', 'X-Robots-Tag');
      const picture = await Picture.open(body);
      Object.assign(row, { width: picture.width, height: picture.height });
      checkSize(picture, options, source.onPage);
      examined.result = await this.#pixels.spend(picture.width * picture.height, () =>
        this.#judge(picture, source, row),
      );
      examined.picture = picture;
    } catch (error) {
      if (!(error instanceof MediaError)) throw error;
      Object.assign(row, { reason: error.reason, detail: error.message.slice(0, 300) });
      if (error.reason === 'path' || (!examined.download && !LASTING.test(error.reason))) row.rules = '';
    }
    return examined;
  }

  async #download({ url, page, response }: Source): Promise<Response> {
    if (response?.url === url && response.headers['content-type']?.startsWith('image/')) return response;
    const request = {
      maxSize: this.options.maxBytes,
      headers: { accept: 'image/jpeg,image/png,image/*;q=0.9,*/*;q=0.5' },
      referer: /^https?:/.test(page) ? page : undefined,
    };
    return fetchMedia(url, { response, crawl: this.runtime }, request);
  }

  async #judge(picture: Picture, source: Source, row: RejectedRow): Promise<Candidate | RejectedRow> {
    const { options, judge } = this;
    const verdict = await judgePicture(picture, judge, options);
    Object.assign(row, { label: verdict.label ?? null, score: verdict.score ?? null, top: verdict.top });
    if (!verdict.kept) return { ...row, reason: verdict.reason ?? 'label' };
    const name = `${source.id}.${options.format === 'jpeg' ? 'jpg' : options.format}`;
    const defaultPath = ['full', verdict.folder, name].filter(Boolean).join('/');
    const path = await this.#place(source, row, defaultPath);
    return candidateOf(picture, row, { source, path, text: verdict.text, model: judge.model?.name }, options);
  }

  /** Where the user's `path` gives two pictures one place, the later gets a part of its id added. */
  async #place(
    { url, id, item, response }: Source,
    { label, score }: RejectedRow,
    defaultPath: string,
  ): Promise<string> {
    const path = mediaPath(this.options.path, { url, item, response, defaultPath, label, score });
    if (path === defaultPath) return path;
    if ([MANIFEST, METADATA, REJECTED, REPORT].includes(path.toLowerCase())) {
      throw new MediaError('path', `${path} is one of the dataset's own files`);
    }
    return (await this.ledger.claim(path, id)) ? path : path.replace(/(\.\w+)?$/, `-${id.slice(0, 12)}$1`);
  }

  /** Gives a near miss a preview for the report, while there is room for one. */
  async withPreview(row: RejectedRow, picture: Picture): Promise<RejectedRow> {
    const room = (row.score ?? 0) >= NEAR_MISS ? MAX_PREVIEWS : FIRST_PREVIEWS;
    if (row.reason !== 'label' || !this.options.report || !(await this.ledger.takePreview(room))) return row;
    const preview = previewPath(row.id);
    await this.ledger.write(row.id, new Map([[preview, await picture.thumbnail()]]));
    return { ...row, preview };
  }
}
