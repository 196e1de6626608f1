import { DownloadError, GivenUp, NotSent } from '../core/errors.js';
import { hostOf } from '../core/fingerprint.js';
import type { Request } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';

/** Decides what becomes of a page whose callback or pipelines were refused a download, as at a stop. */
export class CutShort {
  /** The pages of a temporary job that gave only a part of their items. */
  pages = 0;
  /** The spider's own `crawl.fetch` was refused. Its code may have caught that, and made a wrong item of it. */
  #refusedSpider?: NotSent;

  constructor(private readonly runtime: Runtime) {}

  /**
   * What `crawl.fetch` rejects with. A host that is given up takes its own pages along to the next run; for another
   * host's page, which goes on, the download has failed.
   */
  errorFor({ url, referer = '', purpose }: Request, refusal: NotSent): Error {
    if (!(refusal instanceof GivenUp)) {
      if (purpose === undefined) this.#refusedSpider = refusal;
      return refusal;
    }
    const isPagesHost = purpose === 'media' && URL.parse(referer)?.host === new URL(url).host;
    if (purpose === 'source' || (isPagesHost && this.runtime.job.durable)) return refusal;
    return new DownloadError('network', url, refusal.message, { cause: refusal });
  }

  /**
   * Takes the refusals out of a page's errors. It throws one if the page is to be left whole to the next run. With no
   * job there is none, so the items that are whole are kept.
   */
  sift(errors: Error[], page: Request): Error[] {
    if (this.#refusedSpider) throw this.#refusedSpider;
    const givenUp = errors.find(
      (error) =>
        error instanceof DownloadError && error.cause instanceof GivenUp && hostOf(error.url) === hostOf(page.url),
    );
    if (givenUp && this.runtime.job.durable) throw givenUp.cause;
    const refusal = errors.find((error) => error instanceof NotSent);
    if (!refusal) return errors;
    if (this.runtime.job.durable) throw refusal;
    this.pages++;
    return errors.filter((error) => !(error instanceof NotSent));
  }
}
