import { join, sep } from 'node:path';
import { unescape as decode } from 'node:querystring';
import type { Browser } from 'playwright';
import { type ActionResult, describeAction } from '../../core/action.js';
import type { Sessions } from '../../core/download.js';
import { ActionError, toError } from '../../core/errors.js';
import type { Failure } from '../../core/events.js';
import { typedPasswords } from '../../core/password.js';
import type { Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { isSecretName } from '../../core/secret-names.js';
import { authorization } from '../../network/credentials.js';
import { inertPage } from '../../user-files/view.js';
import { shownPath } from '../../util/shown-path.js';
import { printable } from '../../util/terminal-text.js';
import { maskSecrets } from '../secrets.js';
import { drawHtml } from './draw.js';
import { kindOf } from './last-try.js';
import { EvidenceStore, type Files, type Taken } from './store.js';

const MAX_TEXT = 5 * 2 ** 20;

interface Parts {
  runtime: Runtime;
  sessions: Sessions;
  /** The one that rendered the latest page. */
  browser: Browser | null;
}

/** Writes a failure's evidence and sets `failure.evidence`. Resolves to the lines that end its message; never rejects. */
export async function keepEvidence(parts: Parts, failure: Failure): Promise<string> {
  const { runtime } = parts;
  const { request, response } = failure;
  const { headedCommand, settings } = runtime;
  const store = EvidenceStore.of(runtime);
  const { meta } = response?.request ?? request;
  const taken = store.taken.get(meta);
  // A later try or step has the same `meta`.
  store.taken.delete(meta);
  const lines: string[] = [];
  try {
    const names = await write(parts, failure, taken);
    if (failure.pending) {
      runtime.dropEvidence ??= (recovered) => store.drop(store.idOf(recovered));
      return '';
    }
    if (failure.evidence) {
      const folder = shownPath(failure.evidence.folder);
      const html = names.includes('page.html') ? 'HTML' : names.some((name) => name.startsWith('body')) && 'Body';
      const full =
        names.includes('screenshot.png') && names.includes('console.txt') ? 'Screenshot, HTML and console' : undefined;
      lines.push(`${full ?? (html ? `${html} and headers` : 'Details')}: ${folder}${sep}`);
      if (names.includes('trace.zip')) lines.push(`Its trace: npx playwright show-trace ${join(folder, 'trace.zip')}`);
      runtime.stats.inc('evidence.kept');
      runtime.note('evidence', `The evidence of failures is in ${shownPath(store.root)}${sep}`);
    }
  } catch (error) {
    runtime.note('evidence.fault', `Evidence could not be written to ${store.root}: ${toError(error).message}`);
  }
  const watchable = failure.error.name === 'ActionError' || (!response && taken?.files['screenshot.png']);
  if (watchable && !settings.browser.headed) {
    lines.push(`To watch it: ${headedCommand ?? 'run with the setting browser: { headed: true }'}`);
  }
  return lines.map((line) => `\n  ${line}`).join('');
}

async function write({ runtime, sessions, browser }: Parts, failure: Failure, taken?: Taken): Promise<string[]> {
  const { request, response, error } = failure;
  const store = EvidenceStore.of(runtime);
  const id = store.idOf(request);
  if (error instanceof ActionError && error.earlier) {
    failure.evidence = error.earlier.evidence;
    return failure.evidence ? store.keep(id, failure.evidence.folder) : [];
  }
  const results = taken?.results ?? response?.actions ?? [];
  const kind = taken?.kind ?? kindOf({ parts: response?.parts, error, results });
  if (!(taken || response)) return [];
  const cookies = store.wants(kind, request) ? await cookiesOf(sessions, failure) : [];
  // The log shows only the first few of a kind, so one with no evidence must not overtake those that have some.
  if (!store.wants(kind, request)) return store.idle().then(() => []);

  const secrets = [
    ...(taken?.secrets ?? []),
    ...cookies,
    ...typedPasswords(results),
    ...secretsOf(runtime, response?.request ?? request, response),
  ];
  const page = response ?? taken?.unfinished;
  const files: Files = { ...taken?.files, ...(page && bodyOf(page)) };
  for (const [name, data] of Object.entries(files)) {
    if (typeof data !== 'string') continue;
    const text = maskSecrets(data.slice(0, MAX_TEXT), secrets);
    files[name] = name === 'page.html' ? text : printable(text.replaceAll('\r\n', '\n'));
  }
  const html = files['page.html'];
  if (!taken && response?.rendered && browser && typeof html === 'string' && !runtime.settings.browser.headed)
    files['screenshot.png'] = () => drawHtml(browser, html);
  const mask = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? maskSecrets(value, secrets) : value;
  const summary = `${JSON.stringify(summaryOf(failure, results), mask, 2)}\n`;

  const names = await store.save(id, kind, { 'failure.json': summary, ...files }, failure.pending);
  const folder = join(store.root, id);
  const screenshot = names.includes('screenshot.png') ? join(folder, 'screenshot.png') : undefined;
  if (names.length > 0) failure.evidence = { folder, screenshot };
  return names;
}

/** An action's own fields and its value stay out: they hold what was typed and what was read. */
function summaryOf({ request, response, error }: Failure, results: readonly ActionResult[]): object {
  const headers = Object.entries(response?.headers ?? {}).map(([name, value]) => [
    name,
    isSecretName(name) && !name.endsWith('authenticate') ? '***' : value,
  ]);
  return {
    version: 1,
    time: new Date().toISOString(),
    method: request.method,
    url: request.url,
    error: { name: error.name, message: error.message },
    response: response && { url: response.url, status: response.status, headers: Object.fromEntries(headers) },
    actions: results
      .filter(({ unfinished }) => !unfinished)
      .map(({ action, status, elapsedMs, error }) => ({
        action: describeAction(action),
        status,
        elapsedMs,
        error,
      })),
  };
}

function bodyOf(response: Response): Files {
  const type = response.headers['content-type'] ?? '';
  if (response.rendered || /^(text\/|application\/x)html/i.test(type)) return { 'page.html': inertPage(response) };
  return /^$|text|json|xml/i.test(type) && response.body.length > 0 ? { 'body.txt': response.text } : {};
}

function secretsOf({ settings, args }: Runtime, request: Request, response?: Response): string[] {
  const body = request.body?.toString('utf8', 0, 65_536) ?? '';
  const { searchParams, password } = new URL(request.url);
  const fills = (request.actions ?? settings.actions).flatMap((one): [string, string][] =>
    one.action === 'fill' ? [[one.selector, one.value]] : one.action === 'typeText' ? [[one.selector, one.text]] : [],
  );
  const named = [
    ...Object.entries({ ...args, ...settings.headers, ...request.headers }),
    ...[...searchParams, ...new URLSearchParams(body), ...fills],
    ...[...body.matchAll(/"([^"]{1,60})":"([^"]+)"/g)].map(([, name = '', value = '']) => [name, value] as const),
  ].flatMap(([name, value]) => (isSecretName(name) ? [String(value), String(value).replace(/^\w+ /, '')] : []));
  const jars = `${request.headers.cookie ?? ''};${response?.headers['set-cookie']?.replace(/;.*/g, ';') ?? ''}`;
  // A page that echoes its request's headers shows Basic credentials as they were sent.
  const logins = [settings.auth ?? [], request.auth ?? []]
    .flat()
    .flatMap((auth) => ('bearer' in auth ? auth.bearer : [auth.password, authorization(auth).slice('Basic '.length)]));
  return [...named, ...valuesIn(jars), ...Object.values(request.cookies ?? {}).map(String), ...[password, ...logins]];
}

/** A plain response may repeat the cookies that it was sent. */
async function cookiesOf(sessions: Sessions, { request, response }: Failure): Promise<string[]> {
  // To be asked for with its `cookies`, the session would store them again.
  const session = await sessions.of({ ...request, cookies: undefined });
  const headers = await Promise.all(
    [request.url, response?.url ?? request.url].map((url) => session.cookieHeader(url)),
  );
  return valuesIn(headers.join(';'));
}

const valuesIn = (cookies: string): string[] =>
  [...cookies.matchAll(/="?([^";\n]+)/g)].flatMap(([, value = '']) => [value, decode(value)]);
