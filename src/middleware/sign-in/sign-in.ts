import type { Middleware } from '../../core/crawl.js';
import type { Sessions } from '../../core/download.js';
import { redactUrl, SignedOutError } from '../../core/errors.js';
import { isRequest, type Request } from '../../core/request.js';
import { type Runtime, runtimeOf } from '../../core/runtime.js';
import type { SignIn } from '../../core/sign-in.js';
import { sendAmended } from '../amend.js';
import { type Login, Logins } from './logins.js';
import { isSignedOut } from './signed-out.js';

/** Sign-ins that one request may cause. */
const MAX_RENEWALS = 2;
/** Pages that stay signed out before the crawl stops. Each has cost sign-ins, which sites count. */
const MAX_HOPELESS = 5;

/** Signs in before a session's first request, and again for a response that is signed out, which is then sent again. */
export function staySignedIn(runtime: Runtime, signIn: SignIn, sessions?: Sessions): Middleware {
  const logins = new Logins(runtime, signIn, sessions);
  const home = new URL(signIn.url).host;
  let hopeless = 0;

  return async (request, next, crawl) => {
    if (request.purpose === 'signIn') return next(request);
    const { host } = new URL(request.url);
    // Another site's image says nothing of our login.
    const isOurs = request.purpose !== 'media' || host === home || host === URL.parse(request.referer ?? '')?.host;
    // It ends: each turn follows a new sign-in, and a request can cause only so many.
    for (let renewals = 0, turn = 0; ; turn++) {
      const login = await logins.current(runtimeOf(crawl), request);
      const sent = withStorage(request, login);
      // With `dedupe: false` the browser does not answer from its own cache.
      const result = await logins.track(request, turn > 0 ? sendAmended(sent, { dedupe: false }, next) : next(sent));
      if (isRequest(result) || !isOurs) return result;
      if (!(await isSignedOut(signIn, result, runtime.settings))) {
        await logins.confirm(request, login);
        return result;
      }
      // The login may lie where only a browser finds it.
      if (request.tentative) return request;
      runtime.stats.inc('signedOut');
      const outcome = await logins.renew(runtimeOf(crawl), request, login, renewals < MAX_RENEWALS);
      if (outcome === 'renewed') renewals++;
      if (outcome !== 'useless') continue;
      if (++hopeless === MAX_HOPELESS) {
        runtime.note('signedOut', `Stopped, since ${MAX_HOPELESS} requests stayed signed out after signing in.`);
        runtime.stop('signedOut');
      }
      throw new SignedOutError(
        `${redactUrl(request.url)} is signed out even after signing in. Check that this account may see it, ` +
          'and that signIn.signedOut matches only a signed-out page.',
      );
    }
  };
}

/** What a page hands on to its links holds the old login if it dates from before the last sign-in. */
function withStorage(request: Request, { count, sessionStorage }: Login): Request {
  const isCurrent = request.sessionStorage !== undefined && (request.signIns ?? 0) === count;
  return isCurrent ? request : { ...request, sessionStorage, signIns: count };
}
