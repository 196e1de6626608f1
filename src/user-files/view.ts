import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FatalError, redactUrl } from '../core/errors.js';
import type { Response } from '../core/response.js';
import { fileName } from '../util/file-name.js';
import { escapeMarkup } from './markup.js';
import { saveFile } from './save-file.js';

/** Styles, fonts and images come from the site. No script, frame, plug-in, form or local file does anything. */
const POLICY =
  "default-src 'none'; form-action 'none'; style-src http: https: data: 'unsafe-inline'; " +
  'img-src http: https: data:; font-src http: https: data:; media-src http: https: data:';

/** The response as a page that is safe to open from a file. */
export function inertPage(response: Response): string {
  const base = new URL(response.urljoin(''));
  base.username = base.password = '';
  const body = bodyOf(response);
  // Only a doctype that comes first keeps a page out of quirks mode.
  const doctype = /^\s*(?:<!--[^>]*>\s*){0,20}(<!doctype[^<>]*>)/i.exec(body)?.[1] ?? '';
  const head =
    `<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="${POLICY}">` +
    `<meta name="referrer" content="no-referrer"><base href="${escapeMarkup(base.href)}">`;
  return `${doctype}${head}\n${body}`;
}

function bodyOf(response: Response): string {
  const type = response.headers['content-type']?.toLowerCase() ?? 'text/html';
  // No policy stops a refresh, which would lead to the live page. An attribute's name has no other spelling.
  if (/^(text\/|application\/x)html/.test(type)) return response.text.replace(/http-equiv(?=\s*=)/gi, 'data-$&');
  const image = /^image\/[\w.+-]+/.exec(type)?.[0];
  if (image) return `<img src="data:${image};base64,${response.body.toString('base64')}">`;
  if (isText(response)) return `<pre style="white-space: pre-wrap">${escapeMarkup(response.text)}</pre>`;
  throw new FatalError(`${redactUrl(response.url)} is ${type}, not a page. To save it: render-crawl fetch URL > FILE`);
}

/** Writes `inertPage` to a file in `folder` that is named for the URL, and returns its path. */
export async function savePage(response: Response, folder: string): Promise<string> {
  const digest = createHash('sha1').update(response.url).digest('hex').slice(0, 8);
  const file = resolve(folder, `${fileName(new URL(response.url).host)}-${digest}.html`);
  // It may show what a login does.
  await saveFile(file, inertPage(response), 0o600);
  return file;
}

/** Hands a file to the person's own browser, and tells whether a program was there to take it. */
export async function openFile(file: string): Promise<boolean> {
  const openers: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };
  const program = process.env.BROWSER || (openers[process.platform] ?? 'xdg-open');
  const child = spawn(program, [pathToFileURL(file).href], { detached: true, stdio: 'ignore' });
  child.unref();
  return once(child, 'spawn').then(
    () => true,
    () => false,
  );
}

/** Saves the response in `folder`, opens it, and returns its path. */
export async function viewResponse(response: Response, folder: string): Promise<string> {
  const file = await savePage(response, folder);
  await openFile(file);
  return file;
}

/** Whether the body is meant to be read. */
export function isText({ headers, body }: Response): boolean {
  const type = headers['content-type'];
  return type ? /^text\/|json|xml|javascript/i.test(type) : !body.subarray(0, 1024).includes(0);
}
