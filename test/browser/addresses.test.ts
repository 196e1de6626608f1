import { createHash } from 'node:crypto';
import dns from 'node:dns/promises';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { inTurn, redirect, send, textOf } from '../support/browser.js';
import { site } from '../support/harness.js';
import { httpProxy, listen, withoutMachineProxies } from '../support/http.js';
import { freePort } from '../support/service.js';

// 127.0.0.1 plays a public host, so that the gate guards the rest of loopback.
vi.mock('../../dist/network/resolver.js', async (original) => ({
  ...(await original()),
  isPrivate: ({ address }) => address !== '127.0.0.1',
}));

withoutMachineProxies();

test('a public page cannot lead the browser to a private address, and the cache stays on', async () => {
  const inner = await site({ '*': 'private' }, '127.0.0.2');
  const reach = `fetch("${inner.url('/fetch')}", { mode: "no-cors" })`;
  const server = await site({
    '/': `<script src="/app.js"></script><script src="${inner.url('/script')}"></script><script src="/hop"></script>
      <iframe src="${inner.url('/frame')}"></iframe><script>
      const worker = new Promise((done) => { new Worker("/worker.js").onmessage = done });
      Promise.allSettled([${reach}, worker]).then(() => document.body.append(document.createElement("hr"), "done"))</script>`,
    '/worker.js': send(`${reach}.finally(() => postMessage(1))`, { 'content-type': 'text/javascript' }),
    '/app.js': send('', { 'content-type': 'text/javascript', 'cache-control': 'max-age=600' }),
    '/hop': redirect(inner.url('/hop')),
    '/script': `<script>location = "${inner.url('/page')}"</script>`,
  });
  const page = [server.url(), { actions: [{ action: 'waitFor', selector: 'hr', state: 'attached' }] }];
  const { results } = await inTurn([page, page, server.url('/hop'), server.url('/script')]);
  expect(results.map((one) => one.reason ?? textOf(one))).toEqual(['done', 'done', 'address', 'address']);
  expect([inner.requests, server.hits('/app.js')]).toEqual([[], 1]);

  await inTurn([page], { allowPrivateAddresses: true });
  expect(new Set(inner.requests.map(({ path }) => path))).toEqual(new Set(['/script', '/hop', '/frame', '/fetch']));
});

test("a custom action's own requests pass the guard, by address too", async () => {
  const inner = await site({ '*': 'private' }, '127.0.0.2');
  const server = await site({ '/': '<h1>Shop</h1>', '/data': 'public' });
  const got = [];
  const ask = async ({ request }) => {
    for (const url of [server.url('/data'), inner.url()])
      got.push(
        await request.get(url).then(
          (answer) => answer.text(),
          () => 'refused',
        ),
      );
  };
  await inTurn([[server.url(), { actions: [{ action: 'custom', name: 'ask' }] }]], {}, { spider: { ask } });
  expect([got, inner.requests]).toEqual([['public', 'refused'], []]);
});

test.for(['direct', 'through a proxy'])(
  'nor can a WebSocket of the page or of its worker go there: %s',
  async (way) => {
    const inner = await site({ '*': 'private' }, '127.0.0.2');
    const outer = createServer().on('upgrade', ({ headers }, socket) => {
      const key = `${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
      const accept = createHash('sha1').update(key).digest('base64');
      socket.write(
        `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
      );
    });
    const urls = [`ws://127.0.0.1:${await listen(outer)}/`, inner.url().replace('http', 'ws')];
    const tryBoth = `Promise.all(${JSON.stringify(urls)}.map((url) => new Promise((done) => {
    Object.assign(new WebSocket(url), { onopen: () => done('open'), onerror: () => done('refused') }) })))`;
    const server = await site({
      '/': `<body><script>const worker = new Promise((done) => { new Worker("/worker.js").onmessage = ({ data }) => done(data) });
      Promise.all([${tryBoth}, worker]).then((all) => document.body.append(document.createElement("hr"), all))</script>`,
      '/worker.js': send(`${tryBoth}.then(postMessage)`, { 'content-type': 'text/javascript' }),
    });
    const proxy = way === 'direct' ? undefined : await httpProxy('me:secret');
    const page = [server.url(), { settle: false, actions: [{ action: 'waitFor', selector: 'hr', state: 'attached' }] }];
    const settings = { proxy: proxy && `http://me:secret@${proxy.host}` };
    const { results } = await inTurn([page], settings);
    const reached = () =>
      [...inner.requests, ...(proxy?.seen.filter((line) => line.includes('127.0.0.2')) ?? [])].length;
    expect([textOf(results[0]), reached()]).toEqual(['open,refused,open,refused', 0]);

    await inTurn([page], { ...settings, allowPrivateAddresses: true });
    expect(reached()).toBe(2);
  },
);

test('a name that is private only for the browser is not asked, and each failure keeps its cause', async () => {
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation(async (name) => {
    if (name === 'rebound.test') return [{ address: '127.0.0.1', family: 4 }];
    throw Object.assign(new Error('not found'), { code: 'ENOTFOUND', syscall: 'getaddrinfo' });
  });
  onTestFinished(() => lookup.mockRestore());
  const inner = await site({ '*': 'private' }, '127.0.0.2');
  const named = (name) => inner.url().replace('127.0.0.2', name);
  const server = await site({
    '/': `<body>public<script src="${named('rebound.test')}"></script><iframe src="${named('unknown.test')}"></iframe>`,
    '/hop': redirect(named('unknown.test')),
  });
  const browser = { args: ['--host-resolver-rules=MAP *.test 127.0.0.2'] };
  const down = [server.url(), { proxy: `127.0.0.1:${await freePort()}` }];
  const { results } = await inTurn([server.url(), named('rebound.test'), server.url('/hop'), down], { browser });
  expect(results.map((one) => one.fault ?? textOf(one))).toEqual(['public', 'network', 'dns', 'proxy']);
  expect([results[1].message, inner.requests]).toEqual([expect.stringContaining('ECONNREFUSED'), []]);

  const start = await inTurn([named('mine.test')], { browser });
  expect(textOf(start.results[0])).toBe('private');
});
