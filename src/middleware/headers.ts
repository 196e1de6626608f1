import type { Middleware } from '../core/crawl.js';
import type { Request } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';
import { authIn, forStrangers, isCredential, pickHeaders, sharesCredentials } from '../network/credentials.js';
import { passOn, sendAmended } from './amend.js';

/** The setting `headers`, with names in lower case. */
export const headersOf = ({ headers }: Runtime['settings']): Record<string, string> =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));

export interface Starts {
  /** The URL where the crawl began. */
  first(request: Request): string;
  /** Whether the crawl starts from this URL's origin, or `allowedDomains` names it. */
  isOwn(url: URL): boolean;
}

/**
 * Adds the settings `headers` and `auth`. Credentials go to `authOrigins`, or else to where the crawl began. Ordinary
 * headers go everywhere, and the rest to the crawl's own origins.
 */
export function defaultHeaders({ settings, log }: Runtime, starts: Starts): Middleware {
  const all = headersOf(settings);
  if (Object.keys(all).length === 0 && !settings.auth) return passOn;
  const forOwn = pickHeaders(all, (name) => !isCredential(name));
  const forAny = forStrangers(all, all);
  const named = settings.authOrigins?.map((origin) => new URL(origin));
  let explain = !named;

  return async (request, next) => {
    const target = new URL(request.url);
    const homes = named ?? [new URL(starts.first(request))];
    if (!homes.some((home) => sharesCredentials(home, target))) {
      const sent = starts.isOwn(target) ? forOwn : forAny;
      const withheld = [...(settings.auth ? ['auth'] : []), ...Object.keys(all).filter((name) => !(name in sent))];
      if (explain && withheld.length > 0 && request.purpose !== 'media') {
        explain = false;
        const advice = 'To send them elsewhere, list each origin in authOrigins.';
        log.warn(
          "The settings' %s went to %s, not to %s. %s",
          withheld.join(', '),
          homes[0]?.origin,
          target.origin,
          advice,
        );
      }
      return sendAmended(request, { headers: { ...sent, ...request.headers } }, next);
    }
    const headers = { ...all, ...request.headers };
    const hasOwn = request.auth ?? authIn(target) ?? request.headers.authorization;
    if (hasOwn && !request.headers.authorization) delete headers.authorization;
    return sendAmended(request, hasOwn || !settings.auth ? { headers } : { headers, auth: settings.auth }, next);
  };
}
