import { DownloadError, request, waitFor } from 'render-crawl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { retryAfter } from '../../dist/core/status.js';
import { site } from '../support/harness.js';
import { answer, fetchAll, inTurn, withoutMachineProxies } from '../support/http.js';

withoutMachineProxies();

test('retries faults that may pass, with a growing pause, and no others', async () => {
  const server = await site({
    '/flaky': inTurn((req) => req.socket.destroy(), answer(408), answer(200)),
    '/down': answer(500),
    '/once': answer(503),
  });
  const once = request(server.url('/once'), { retries: 0 });
  const urls = ['/flaky', '/down', '/missing'].map(server.url);
  const { results, stats } = await fetchAll([...urls, once], { retries: 2, maxOutage: 0, retryDelay: 100 });
  expect(results.map(({ status }) => status)).toEqual([200, 500, 404, 503]);
  expect(['/flaky', '/down', '/missing', '/once'].map(server.hits)).toEqual([3, 3, 1, 1]);
  expect(stats).toMatchObject({ retries: 4, 'retries.network': 1, 'retries.408': 1, 'retries.500': 2 });
  const [, second, third] = server.requests.filter(({ path }) => path === '/down');
  expect(third.at - second.at).toBeGreaterThanOrEqual(195);
});

test('retryStatus replaces the usual statuses', async () => {
  const server = await site({ '/403': answer(403), '/500': answer(500) });
  await fetchAll(['/403', '/500'].map(server.url), { retries: 1, retryStatus: [403] });
  expect(['/403', '/500'].map(server.hits)).toEqual([2, 1]);
});

test('Retry-After holds back the whole host, and one that is too long is not retried', async () => {
  const server = await site({ '/busy': inTurn(answer(429, { 'retry-after': '1' }), answer(200)), '/next': 'ok' });
  const { results } = await fetchAll(['/busy', '/next'].map(server.url), { retries: 1, concurrencyPerHost: 1 });
  expect(results.map(({ status }) => status)).toEqual([200, 200]);
  const [first, ...later] = server.requests;
  for (const { at } of later) expect(at - first.at).toBeGreaterThanOrEqual(995);

  const closed = await site({ '/': answer(503, { 'retry-after': '86400' }) });
  const { log } = await fetchAll([closed.url()], { retries: 2 });
  expect(closed.hits('/')).toBe(1);
  expect(log).toContain('maxRetryDelay');
});

test("Retry-After is read as seconds, or as a date on the server's clock", () => {
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const waits = ['2', 'Sun, 06 Nov 1994 08:49:47 GMT', 'Sun, 06 Nov 1994 08:00:00 GMT', 'soon', '-1', ''];
  expect(waits.map((value) => retryAfter({ date, 'retry-after': value }))).toEqual([2000, 10_000, 0, 0, 0, 0]);
});

test('a lost browser does not use up retries, but has a bound', async () => {
  const server = await site({ '*': 'ok' });
  let losses = 3;
  const use = async (sent, next) => {
    if (sent.url.endsWith('/always') || losses-- > 0) throw new DownloadError('browser', sent.url, 'it went away');
    return next(sent);
  };
  const { results, stats } = await fetchAll(
    ['/', '/always'].map(server.url),
    {},
    { middleware: [{ use, after: 'retry' }] },
  );
  expect(results).toMatchObject([{ status: 200 }, { fault: 'browser' }]);
  expect(stats['retries.browser']).toBe(13);
});

test('an error page whose action fails is handled by its status', async () => {
  const page = (status, body) => answer(status, { 'content-type': 'text/html' }, body);
  const server = await site({ '/busy': inTurn(page(503, 'busy'), page(200, '<h1>up</h1>')), '/gone': page(404, 'no') });
  const settings = { render: true, retries: 1, actions: [waitFor('h1', { timeout: 1000 })] };
  const { results, stats } = await fetchAll(['/busy', '/gone'].map(server.url), settings);
  expect(results).toMatchObject([{ status: 200 }, { name: 'HttpError', status: 404 }]);
  expect(stats['actions.retried']).toBeUndefined();
});

test('a Retry-After date with no zone is in GMT, wherever the crawler is', () => {
  vi.stubEnv('TZ', 'America/New_York');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(retryAfter({ date: 'Sun, 06 Nov 1994 08:49:30 GMT', 'retry-after': 'Sun Nov  6 08:49:37 1994' })).toBe(7000);
});
