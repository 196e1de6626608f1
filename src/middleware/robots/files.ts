import { DownloadError, IgnoreRequest, redactUrl } from '../../core/errors.js';
import { REQUEST, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { retryAfter } from '../../core/status.js';
import { authIn, forStrangers, sharesCredentials } from '../../network/credentials.js';
import { LruMap } from '../../util/lru-map.js';
import { type Group, parseRobots } from './rules.js';

const KEPT_MS = 24 * 60 * 60 * 1000;
/** How long an old copy is used on when a new one cannot be had. */
const STALE_MS = 10 * 60 * 1000;
const MAX_SITES = 10_000;
const MAX_DOWNLOAD = 16 * 2 ** 20;

export type FetchPlain = (request: Request) => Promise<Response>;

/** The site answers, but gives no robots.txt for now. It is asked again from `until`. */
export class RobotsUnreachable extends IgnoreRequest {
  override mayPass = true;

  constructor(
    origin: string,
    what: string,
    readonly until: number,
  ) {
    super(
      'robots',
      `${origin}/robots.txt ${what}. Until it can be read, the whole site counts as forbidden (RFC 9309). ` +
        'If the site is yours, set robots: false.',
    );
  }
}

interface Attempt {
  group: Promise<Group>;
  failures: number;
  until: number;
}

/** Gives the rules for `agent` at a URL's origin, and fetches each robots.txt once a day. */
export function robotsFiles(
  { settings, stats }: Runtime,
  fetchPlain: FetchPlain,
): (url: URL, agent: string, request: Request) => Group | Promise<Group> {
  const known = new LruMap<{ group: Group; until: number }>(MAX_SITES);
  const attempts = new LruMap<Attempt>(MAX_SITES);

  async function read(url: URL, agent: string, request: Request, pause: number): Promise<Group> {
    const unreachable = (what: string, wait = 0): Error =>
      new RobotsUnreachable(url.origin, what, Date.now() + Math.min(Math.max(pause, wait), settings.maxRetryDelay));
    const noRules = { rules: [], delay: 0 };
    let response: Response;
    try {
      response = await fetchPlain(requestFor(url, request, settings.headers));
    } catch (error) {
      // A redirect that cannot be followed counts as no file.
      if (error instanceof IgnoreRequest && (error.reason === 'scheme' || error.reason === 'address')) return noRules;
      if (!(error instanceof DownloadError)) throw error;
      if (error.fault === 'redirect') return noRules;
      throw error.fault === 'size' || error.fault === 'decode' ? unreachable(`is unreadable (${error.fault})`) : error;
    }
    const { status, headers, body } = response;
    stats.tally('robots.fetched', status);
    if (status >= 500 || status === 429) throw unreachable(`answered ${status}`, retryAfter(headers));
    return status < 300 ? parseRobots(body, agent) : noRules;
  }

  function begin(url: URL, agent: string, request: Request, key: string, route: string): Attempt {
    const failures = attempts.get(route)?.failures ?? 0;
    // Half of the retry's own back-off, so that a retried request finds the failure forgotten.
    const pause = Math.min((settings.retryDelay / 2) * 2 ** Math.min(failures, 30), settings.maxRetryDelay);
    const group = read(url, agent, request, pause).then(
      (fresh) => {
        attempts.delete(route);
        return known.set(key, { group: fresh, until: Date.now() + KEPT_MS }).group;
      },
      (error) => {
        attempt.failures++;
        attempt.until = error instanceof RobotsUnreachable ? error.until : Date.now() + pause;
        const old = known.get(key);
        if (old) return known.set(key, { group: old.group, until: Date.now() + STALE_MS }).group;
        throw error;
      },
    );
    const attempt: Attempt = { group, failures, until: Number.POSITIVE_INFINITY };
    return attempts.set(route, attempt);
  }

  return (url, agent, request) => {
    const key = `${url.origin} ${agent}`;
    const file = known.get(key);
    if (file && file.until > Date.now()) return file.group;
    // One proxy's failure says nothing of another's.
    const route = `${key} ${request.proxy ?? settings.sessions[request.session ?? 'default']?.proxy}`;
    const last = attempts.get(route);
    const { group } = last && last.until > Date.now() ? last : begin(url, agent, request, key, route);
    return group.catch((error) => {
      if (!(error instanceof DownloadError)) throw error;
      const detail = error.message.slice(redactUrl(error.url).length + 2);
      throw new DownloadError(error.fault, url.href, `at its robots.txt, ${detail}`, { cause: error });
    });
  };
}

/** The file is asked for by the same identity as the page, and with its credentials if they are meant for there. */
function requestFor(url: URL, page: Request, fromSettings: Request['headers']): Request {
  const home = new URL(page.url);
  const trusted = sharesCredentials(home, url);
  const headers = Object.entries(trusted ? page.headers : forStrangers(page.headers, fromSettings)).filter(
    ([name]) => !/^(content-.*|if-.*|range|accept|referer|origin)$/.test(name) && (trusted || name !== 'host'),
  );
  return {
    [REQUEST]: true,
    url: `${url.origin}/robots.txt`,
    method: 'GET',
    headers: Object.fromEntries(headers),
    auth: trusted ? (page.auth ?? authIn(home)) : undefined,
    session: page.session,
    proxy: page.proxy,
    timeout: page.timeout,
    maxSize: MAX_DOWNLOAD,
    render: false,
    purpose: 'robots',
    meta: {},
    priority: 0,
    dedupe: false,
    depth: 0,
  };
}
