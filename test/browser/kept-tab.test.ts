import { click, hover, screenshot, waitFor } from 'render-crawl';
import { expect, test } from 'vitest';
import { inTurn, outOf, send, showing, textOf } from '../support/browser.js';
import { site } from '../support/harness.js';

const state = `{
  hash: location.hash, name: window.name, session: { ...sessionStorage }, global: typeof leaked,
  history: [history.length, history.state], referrer: document.referrer, scroll: scrollY, opener: !!opener,
}`;

test('a kept tab gives what a fresh page gives', { timeout: 240_000 }, async () => {
  const other = await site(
    { '/set': '<script>sessionStorage.framed = 1</script>', '/probe': showing(state) },
    '127.0.0.2',
  );
  const messy = {
    '/storage': 'sessionStorage.a = 1; window.name = "old"; window.leaked = 1',
    '/leaving': `for (const type of ["beforeunload", "pagehide", "unload", "visibilitychange"])
      addEventListener(type, (event) => { sessionStorage[type] = 1; window.name = type; event.preventDefault() })`,
    '/timers': 'setInterval(() => { sessionStorage.tick = 1; window.name = "tick" }, 1)',
    '/messages': `const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => { sessionStorage.port = 1; window.name = "port"; port2.postMessage(0) }; port2.postMessage(0)`,
    '/history': 'history.pushState({ a: 1 }, "", "/other"); history.pushState({ a: 2 }, "", "/probe")',
    '/popup': 'open("/probe?popup")',
    '/moved': `sessionStorage.before = 1; location.replace("${other.url('/set')}")`,
  };
  const server = await site({
    ...Object.fromEntries(
      Object.entries(messy).map(([path, code]) => [path, `<h1>${path}</h1><script>${code}</script>`]),
    ),
    '/framed': `<h1>Framed</h1><iframe src="${other.url('/set')}"></iframe>`,
    '/probe': showing(state),
    '/back': '<h1>Stays</h1><script>history.back(); history.go(-1); setTimeout(() => {}, 300)</script>',
    '/menu': '<h1 onmouseover="textContent = \'Open\'">Shut</h1><script>setTimeout(() => {}, 400)</script>',
  });
  const steps = [
    ...Object.keys(messy).flatMap((path) => [server.url(path), server.url('/probe')]),
    server.url('/framed'),
    other.url('/probe'),
    server.url('/back'),
    [server.url('/menu'), { actions: [hover('h1')] }],
    server.url('/menu?again'),
    ...['#/a', '#/b', '#/b', ''].map((hash) => [server.url(`/probe${hash}`), { actions: [waitFor('#out')] }]),
  ];
  const kept = await inTurn(steps);
  const fresh = await inTurn(steps, { browser: { pagesPerTab: 1 } });
  const read = ({ results }) => results.map((one) => [one.url, one.status, textOf(one), one.popups]);
  expect(read(kept)).toEqual(read(fresh));
  expect(kept.results.slice(-4).map((one) => outOf(one).hash)).toEqual(['#/a', '#/b', '#/b', '']);
  expect(fresh.stats['browser.tabs.opened']).toBe(steps.length);
  // The second is for the pop-up, and a pointer that does not move off in time takes another.
  expect(kept.stats['browser.tabs.opened']).toBe(2 + (kept.stats['browser.tabs.retired.pointer'] ?? 0));
});

test("a pop-up's URL is recorded and not fetched, unless a click makes it a download", async () => {
  const server = await site({
    '/opens': '<h1>Opener</h1><script>open("/one"); open("/two", "_blank", "noopener")</script>',
    '/links': '<a href="/file" target="_blank">get</a>',
    '/file': send('a,b', { 'content-type': 'text/csv', 'content-disposition': 'attachment; filename=a.csv' }),
  });
  const { results } = await inTurn([server.url('/opens'), [server.url('/links'), { actions: [click('a')] }]]);
  expect(results[0].popups.sort()).toEqual([server.url('/one'), server.url('/two')]);
  expect(server.hits('/one') + server.hits('/two')).toBe(0);
  expect(results[1]).toMatchObject({ url: server.url('/links'), popups: [server.url('/file')] });
  expect(server.hits('/file')).toBe(1);
});

test('tabs are retired by count and by memory', async () => {
  const server = await site({ '/big': '<script>kept = new Array(12e6).fill(1.5)</script>', '*': 'small' });
  const steps = ['/1', '/2', '/3', '/big', '/4'].map((path) => server.url(path));
  const { stats } = await inTurn(steps, { browser: { pagesPerTab: 3, maxTabMemory: 60 } });
  expect(stats).toMatchObject({ 'browser.tabs.retired.pages': 1, 'browser.tabs.retired.memory': 1 });
});

test('blocking keeps the HTTP cache, and images load only for a screenshot', async () => {
  const server = await site({
    '/app.js': send('document.write("ran")', { 'content-type': 'text/javascript', 'cache-control': 'max-age=600' }),
    '*': (_req, res, url) =>
      res.writeHead(200, { 'content-type': 'text/html' }).end(
        `<link rel="stylesheet" href="/a.css"><body><script src="/ads/a.js"></script><script src="/t1.js"></script>
         <script src="/app.js"></script><img src="/picture${url.search}">`,
      ),
  });
  const { results } = await inTurn(
    [
      server.url('/?1'),
      server.url('/?2'),
      server.url('/?3'),
      () => expect(server.hits('/app.js')).toBe(1),
      [server.url('/?4'), { actions: [screenshot()] }],
    ],
    { browser: { block: ['stylesheet', 'image', '**/ads/*.js', /t\d\.js/] } },
  );
  expect(results.map((one) => textOf(one))).toEqual(Array(4).fill('ran'));
  const fetched = new Set(server.requests.map(({ path }) => path).filter((path) => !/^\/(\?|favicon)/.test(path)));
  expect([...fetched].sort()).toEqual(['/app.js', '/picture?4']);
});

test('a page that is read while it handles the answer to its XMLHttpRequest sends nothing more', async () => {
  const server = await site({
    '/data': 'Hi',
    '*': `<body><script>onload = () => setTimeout(() => {
      const asked = new XMLHttpRequest();
      asked.onload = () => document.body.insertAdjacentHTML('beforeend', '<h1>' + asked.responseText + '</h1>');
      asked.onloadend = () => fetch('/late' + location.search);
      asked.open('GET', '/data');
      asked.send();
    }, 100)</script>`,
  });
  const steps = Array.from({ length: 11 }, (_, at) => server.url(`/?${at}`));
  const { results } = await inTurn(steps, { actions: [waitFor('h1')] });
  expect(results.map((one) => textOf(one, 'h1'))).toEqual(Array(11).fill('Hi'));
  // The first pages are looked into, and one that takes a second is drawn. Those are left by a later call.
  expect(server.requests.filter(({ path }) => path.startsWith('/late')).length).toBeLessThan(10);
});

test.each([[[waitFor('h1')]], [[]]])(
  'a page that has been read hears nothing more, with actions %j',
  async (actions) => {
    const tell = `() => { document.cookie = 'late=' + location.pathname; new Image().src = '/late' }`;
    const later = (code: string) => `const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => String(setTimeout).includes('native') ? port2.postMessage(0) : ${code}; port2.postMessage(0)`;
    const scripts = {
      ...Object.fromEntries(
        ['beforeunload', 'pagehide', 'unload', 'visibilitychange'].flatMap((type) => [
          [`/listens-${type}`, `addEventListener('${type}', ${tell}, true)`],
          [`/handles-${type}`, `window.on${type} = document.on${type} = ${tell}`],
        ]),
      ),
      '/sends': later(`fetch('/late')`),
      '/stores': `sessionStorage.a = 1; window.name = 'old'; localStorage.kept = 'yes'`,
    };
    const server = await site({
      ...Object.fromEntries(
        Object.entries(scripts).map(([path, code]) => [path, `<h1>Hi</h1><script>${code}</script>`]),
      ),
      '/probe': showing('[document.cookie, window.name, sessionStorage.length, localStorage.kept]', '<h1>Probe</h1>'),
    });
    // The first pages of a crawl are looked into, and so are left by the slower way.
    const first = Array.from({ length: 12 }, (_, at) => `/probe?${at}`);
    const steps = [...first, ...Object.keys(scripts), '/probe'].map((path) => server.url(path));
    const { results, stats } = await inTurn(steps, { actions });
    expect(outOf(results.at(-1))).toEqual(['', '', 0, 'yes']);
    expect(server.hits('/late')).toBe(0);
    expect(stats['browser.tabs.opened']).toBe(1);
  },
);
