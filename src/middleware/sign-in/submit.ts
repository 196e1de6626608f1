import { traitsOf } from '../../core/action.js';
import { ActionError, FatalError, SetupError, toError } from '../../core/errors.js';
import { REQUEST, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { PASSWORD_FIELD, type SignIn } from '../../core/sign-in.js';
import { isSignedOut, pageName } from './signed-out.js';

/** Goes through the sign-in once, with no retry. Resolves to the signed-in page, or rejects with a `FatalError`. */
export async function submitSignIn(
  runtime: Runtime,
  signIn: SignIn,
  session: string,
  hasWorked: boolean,
): Promise<Response> {
  const { url, actions = [] } = signIn;
  const request: Request = {
    ...{ [REQUEST]: true, url, method: 'GET', headers: {}, meta: {}, priority: 0, depth: 0, session },
    ...{ actions: [...actions], purpose: 'signIn', keepDatabases: true, dedupe: false, cache: false },
    ...{ retries: 0, actionRetries: 0, onActionError: 'error', allowStatus: false },
  };
  let response: Response | undefined;
  let error: Error;
  try {
    response = await runtime.fetch(request);
    const { status } = response;
    if (status < 400 && !(await isSignedOut(signIn, response, runtime.settings))) return response;
    error = new Error(
      status >= 400
        ? `${pageName(response.url)} answered ${status}.`
        : `${pageName(response.url)} is still signed out after its actions. Check the user and the password, ` +
            'and that signedOut matches only a signed-out page.',
    );
  } catch (thrown) {
    runtime.signal.throwIfAborted();
    error = toError(thrown);
    if (error instanceof FatalError || error instanceof SetupError) throw error;
    response = (error as { response?: Response }).response;
    if (error instanceof ActionError && response && showedNoForm(response, signIn, hasWorked)) {
      // A site may also move its form, and the typo is then still to be told.
      const hasForm = response.css(PASSWORD_FIELD).length > 0;
      if (!hasForm && !(await isSignedOut(signIn, response, runtime.settings))) return response;
    }
  }
  const details = (await runtime.keepEvidence?.({ request, response, error })) ?? '';
  const whose = session === 'default' ? '' : ` of the session '${session}'`;
  const reason = error.message.replace(/(https?:\/\/[^\s?]+)\?[^\s:]*/g, '$1');
  throw new FatalError(`The sign-in${whose} failed, and is not repeated: ${reason}${details}`);
}

/** A site shows no form to one who is signed in. It takes a move away, or an earlier success, to tell that from a typo. */
function showedNoForm({ actions, url }: Response, signIn: SignIn, hasWorked: boolean): boolean {
  const hasTyped = actions.some(
    ({ action, status, password }) => password || (traitsOf(action).types && status === 'success'),
  );
  return !hasTyped && (hasWorked || pageName(url) !== pageName(signIn.url));
}
