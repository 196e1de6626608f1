// Writes a page's fetch as a spider's code.
import type { Request as PageRequest } from 'playwright';
import type { Request } from '../../core/request.js';
import { isSecretName } from '../../core/secret-names.js';
import { isCredential } from '../../network/credentials.js';
import { headersToResend } from './capture.js';

/** What any browser sends, and no API asks for. */
const BROWSERS_OWN = /^(sec-|(user-agent|referer|origin|accept-language|priority)$)/;
/** A secret may go by any name, but is longer than a word or a page's number. */
const TOKEN = /[a-z\d]{16}|(?=[\w-]*\d)[\w-]{12}/i;
const MAX_LENGTH = 600;

const quote = (value: unknown): string => JSON.stringify(value);

function mayHoldSecret(text: string): boolean {
  const names = [...text.matchAll(/([\w-]+)"?\s*[=:]/g)].map(([, name = '']) => name);
  return TOKEN.test(text) || names.some(isSecretName);
}

/**
 * Statements that put the JSON into `data`. A request that may hold a secret is not written out: they capture it by
 * `pattern`, and send that again.
 */
export async function codeFor(asked: PageRequest, page: Request, pattern: string): Promise<string> {
  const headers = Object.entries(headersToResend(asked)).filter(
    ([name, value]) => !BROWSERS_OWN.test(name) && value !== '*/*',
  );
  const [url, method, body] = [new URL(asked.url()), asked.method(), asked.postData() ?? undefined];
  const options = {
    render: false,
    method: method === 'GET' ? undefined : method,
    headers: Object.fromEntries(headers),
    body,
  };
  const plain = `const data = (await crawl.fetch(response.follow(${quote(url.href)}, ${quote(options)}))).json();`;
  const texts = [url.search, body ?? '', ...headers.map(([, value]) => value), ...url.pathname.split(/[/-]/)];
  const hasSecret = url.username || headers.some(([name]) => isCredential(name)) || texts.some(mayHoldSecret);
  if (!hasSecret && !page.auth && plain.length <= MAX_LENGTH && (await asked.headerValue('cookie')) === null)
    return plain;
  // The star makes it a glob, which has to reach the end of the path.
  const capture = quote(pattern.endsWith('*') ? pattern : `${pattern}*`);
  return (
    `const [api] = (await crawl.fetch({ ...response.request, capture: ${capture} })).captured; ` +
    'const data = (await crawl.fetch({ ...api.request, render: false })).json();'
  );
}
