import { hash } from 'node:crypto';
import { unescape as percentDecode } from 'node:querystring';
import type { Middleware } from '../../core/crawl.js';
import { IgnoreRequest, SignedOutError } from '../../core/errors.js';
import { canonicalUrl } from '../../core/fingerprint.js';
import { isPage, isRequest, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { PASSWORD_FIELD } from '../../core/sign-in.js';
import { isHtml, pageName } from './signed-out.js';

/** More than the links to an account's pages that a public site has side by side in its header. */
const IN_A_ROW = 8;

/**
 * For a spider with no `signIn`. Of the URLs that end at one page with a password field, the first goes to its callback,
 * which may be there to fill the form. The others are set aside, and many in a row stop the crawl.
 */
export function signInWall(runtime: Runtime): Middleware {
  const firsts = runtime.job.table<string>('signInPages');
  let inARow = 0;
  /** The requests with steps, by their `meta`, that have had a step with no password field. */
  const wereOpen = new WeakSet<object>();

  async function isFirst(parts: string[], request: Request, name: string): Promise<boolean> {
    const { session = 'default', callback = 'parse' } = request;
    const key = hash('sha1', JSON.stringify([session, callback, ...parts]), 'base64url');
    return (await firsts.add(key, name)) || (await firsts.get(key)) === name;
  }

  async function isWalled(request: Request, response: Response): Promise<boolean> {
    const [asked, reached] = [pageName(request.url), pageName(response.url)];
    const query = hasOwnQuery(response.url, request.url);
    if (asked !== reached) {
      // A query may choose the page, or hold a nonce: the text tells which.
      const page = query ? [reached, response.css('body').text()] : [reached];
      return !(await isFirst(page, request, canonicalUrl(request.url)));
    }
    if (!query) await isFirst([reached], request, canonicalUrl(request.url));
    // An app draws its form at whatever address is asked for. Only the form's tokens and its way back differ then.
    const markup = response.text.replace(/<(?:input|form|meta)\s[^<>]*>| nonce="[^"]*"/gi, (tag) =>
      /^<form|^ nonce|type=["']?hidden|[cx]srf/i.test(tag) ? '' : tag,
    );
    return !(await isFirst([new URL(reached).origin, markup], request, asked));
  }

  return async (request, next) => {
    const response = await next(request);
    if (isRequest(response) || !isPage(request)) return response;
    if (request.step !== undefined && !hasPasswordField(response)) wereOpen.add(request.meta);
    else if (request.step && wereOpen.has(request.meta)) {
      throw new SignedOutError(
        `${pageName(response.url)} has a password field where earlier steps had none. If the crawl is signed out, give the ` +
          "spider signIn. To read such pages, add { off: 'sign-in' } to middleware.",
      );
    }
    if (request.method !== 'GET') return response;
    if (!hasPasswordField(response) || !(await isWalled(request, response))) {
      if (inARow < IN_A_ROW) inARow = 0;
      return response;
    }
    // The page's scripts may put something else in the form's place.
    if (request.tentative) return request;
    const page = pageName(response.url);
    const advice =
      'If the crawl is signed out, give the spider signIn; with a job, --retry-failed fetches these again.';
    runtime.note(
      'signedOut',
      `URLs that ended at one page with a password field were not read, as at ${page}. ${advice}`,
    );
    if (++inARow === IN_A_ROW) {
      runtime.fail(
        new SignedOutError(
          `${IN_A_ROW} URLs in a row ended at one page with a password field (${page}), so the crawl stops. ${advice} ` +
            "To read such pages, add { off: 'sign-in' } to middleware.",
        ),
      );
      runtime.stop('signedOut');
    }
    const message = 'it ends at the same page with a password field as another URL.';
    throw Object.assign(new IgnoreRequest('signedOut', message), { mayPass: true });
  };
}

function hasPasswordField(response: Response): boolean {
  const { status, parts } = response;
  if ((status >= 400 && status !== 401) || !isHtml(response)) return false;
  // Few pages have the word, and the others are neither decoded nor parsed for this.
  const hasWord = ['assword', 'ASSWORD'].some((word) => parts.body.includes(word));
  return hasWord && /type\s*=\s*["']?password/i.test(response.text) && response.css(PASSWORD_FIELD).length > 0;
}

/** Whether the query of `url` has more than the way back to `from`. */
function hasOwnQuery(url: string, from: string): boolean {
  const back = percentDecode(pageName(from).slice(new URL(from).origin.length)).replace(/^\/#[!]?/, '');
  const pairs = url.split(/[?&]/).slice(1);
  return pairs.some((pair) => back.length < 2 || !percentDecode(pair).includes(back));
}
