import { readFile, stat } from 'node:fs/promises';
import { allowsStatus } from '../../core/request.js';
import { Response } from '../../core/response.js';
import type { Settings } from '../../core/settings/schema.js';
import { PASSWORD_FIELD, type SignIn } from '../../core/sign-in.js';

/** A file that is larger is no sign-in page. */
const MAX_FILE = 2 * 2 ** 20;

export const isHtml = ({ rendered, headers }: Response): boolean =>
  rendered || /^$|html/i.test(headers['content-type'] ?? '');

/** A URL as a message shows it. The query of a sign-in page often holds a token. */
export function pageName(url: string): string {
  const { origin, pathname, hash } = new URL(url);
  return origin + pathname + (/^#[/!][^?]*/.exec(hash)?.[0] ?? '');
}

/** Whether a response is what a site gives to one who is not signed in. */
export async function isSignedOut(
  { signedOut = PASSWORD_FIELD }: SignIn,
  given: Response,
  settings: Settings,
): Promise<boolean> {
  const { request, status, headers } = given;
  const isFile = request.purpose === 'media' || request.purpose === 'source';
  // A spider's test is written for its pages, and would throw on an image.
  if (isFile && status < 400 && !/html/i.test(headers['content-type'] ?? '')) return false;
  const response = await withBody(given);
  if (typeof signedOut === 'function') return Boolean(await signedOut(response));
  if (status === 401 && !allowsStatus(request, settings, status)) return true;
  return isHtml(response) && response.css(signedOut).length > 0;
}

async function withBody(response: Response): Promise<Response> {
  const { saveTo } = response.request;
  const file = saveTo ? await stat(saveTo).catch(() => undefined) : undefined;
  if (!saveTo || !file || file.size > MAX_FILE) return response;
  return new Response({ ...response.parts, body: await readFile(saveTo) });
}
