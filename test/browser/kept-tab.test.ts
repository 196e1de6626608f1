import { click, hover, request, screenshot, waitFor } from 'render-crawl';
import { expect, test } from 'vitest';
import { inTurn, outOf, redirect, send, showing, textOf } from '../support/browser.js';
import { crawlAll } from '../support/crawl.js';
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

test("a tab's memory counts its buffers, also when the page is still at work", async () => {
  const fill = 'kept = Array.from({ length: 80 }, () => new Uint8Array(2 ** 20).fill(1));';
  const server = await site({
    '/quiet': `<script>${fill}</script>`,
    '/busy': '<script>kept = new WebAssembly.Memory({ initial: 1280 }); kept.buffer; onpagehide = () => {}</script>',
    '/canvas': '<canvas id=c width=5000 height=4000 hidden></canvas><script>c.getContext("2d")</script>',
    '/frame': '<iframe src="/quiet"></iframe>',
    '*': 'small',
  });
  const steps = ['/quiet', '/busy', '/canvas', '/frame', '/small'].map((path) => server.url(path));
  const { stats } = await inTurn(steps, { browser: { maxTabMemory: 60 } });
  expect(stats['browser.tabs.retired.memory']).toBe(4);
});

test('blocking keeps the HTTP cache, and blocked images load only for a screenshot', async () => {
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

test('images and fonts load by default, and not with browser.images: false', async () => {
  const server = await site({
    '/': '<style>@font-face { font-family: A; src: url(/font) } p { font-family: A }</style><p>Hi</p><img src=/image>',
  });
  const fetched = () => ['/font', '/image'].map(server.hits);
  await inTurn([server.url()], { browser: { images: false } });
  expect(fetched()).toEqual([0, 0]);
  await inTurn([server.url()]);
  expect(fetched()).toEqual([1, 1]);
});

test('leaving handlers run after the page has been read, and what they save reaches the link that is followed', async () => {
  const types = ['beforeunload', 'pagehide', 'visibilitychange'];
  const save = `() => { out.textContent = 'left'; localStorage.a = sessionStorage.b = location.pathname; document.cookie = 'c=' + location.pathname }`;
  const pages = Object.fromEntries(
    types.flatMap((type) => [
      [`/listens-${type}`, `<p id=out>here</p><script>addEventListener('${type}', ${save}, true)</script>`],
      [`/handles-${type}`, `<p id=out>here</p><script>window.on${type} = document.on${type} = ${save}</script>`],
    ]),
  );
  const server = await site({ ...pages, '/next': showing('[localStorage.a, sessionStorage.b, document.cookie]') });
  const paths = Object.keys(pages);
  const spider = {
    name: 'leaving',
    *start() {
      for (const path of paths) yield request(server.url(path), { session: path });
    },
    parse: (response) => response.follow('/next', { callback: 'next', meta: { read: textOf(response, '#out') } }),
    next: (response) => ({ from: response.request.session, read: response.meta.read, found: outOf(response) }),
  };
  const { items } = await crawlAll(spider, { settings: { robots: false } });
  expect(paths.map((path) => items.find(({ from }) => from === path))).toEqual(
    paths.map((path) => ({ from: path, read: 'here', found: [path, path, `c=${path}`] })),
  );
});

test("a link takes its own page's sessionStorage along, through any tab, and a start request has none", async () => {
  const server = await site({
    '*': showing(`(sessionStorage.trail = (sessionStorage.trail ?? '') + location.pathname.slice(-1))`),
  });
  const spider = {
    name: 'trails',
    startUrls: ['/a', '/b'].map((path) => server.url(path)),
    *parse(response) {
      yield { path: new URL(response.url).pathname, trail: outOf(response) };
      if (response.request.depth < 2) yield* ['x', 'y'].map((letter) => response.follow(response.url + letter));
    },
  };
  const { items } = await crawlAll(spider, { settings: { robots: false, browser: { pages: 3 } } });
  expect(items).toHaveLength(14);
  for (const { path, trail } of items) expect(`/${trail}`).toBe(path);
});

test('each page meets its service worker as on a first visit, whatever the other tabs do', async () => {
  const worker = `oninstall = () => skipWaiting(); onactivate = (event) => event.waitUntil(clients.claim());
    onfetch = (event) => event.respondWith(new Response('<p id=out>"from the worker"</p>', { headers: { 'content-type': 'text/html' } }));`;
  const server = await site({
    '/sw.js': send(worker, { 'content-type': 'text/javascript' }),
    '*': `<a href=/inner>On</a><pre id=out></pre><script>
      navigator.serviceWorker.oncontrollerchange = async () => { out.textContent = JSON.stringify((await (await fetch('/made-up')).text()).length > 0); };
      navigator.serviceWorker.register('/sw.js');</script>`,
  });
  const spider = {
    name: 'workers',
    *start() {
      for (let at = 0; at < 9; at++) yield server.url(`/${at}`);
      yield request(server.url('/clicks'), { actions: [click('a')], priority: -1 });
    },
    parse: (response) => ({ path: new URL(response.url).pathname, out: outOf(response) }),
  };
  const { items } = await crawlAll(spider, { settings: { robots: false, browser: { pages: 3 } } });
  expect(items.sort((a, b) => a.path.localeCompare(b.path))).toEqual([
    ...Array.from({ length: 9 }, (_, at) => ({ path: `/${at}`, out: true })),
    { path: '/inner', out: 'from the worker' },
  ]);
  expect(server.hits('/made-up')).toBe(0);
});

test("credentials reach the origin's frames and workers of every sort, and no other origin or session", async () => {
  const other = await site({ '*': 'other' }, '127.0.0.2');
  const code = (text) => send(text, { 'content-type': 'text/javascript' });
  const server = await site({
    '/': `<iframe src=/frame></iframe><img src=/away><script>new Worker('/worker.js'); new SharedWorker('/shared.js');
      navigator.serviceWorker.register('/service.js'); fetch('/own', { headers: { authorization: 'Bearer own' } })</script>`,
    '/frame': `<script>fetch('/from-frame')</script>`,
    '/away': redirect(other.url('/image')),
    ...Object.fromEntries(
      ['worker', 'shared', 'service'].map((name) => [`/${name}.js`, code(`fetch('/from-${name}')`)]),
    ),
    '/guest': `<script>fetch('/from-guest')</script>`,
    '*': 'fine',
  });
  await inTurn([
    [server.url(), { auth: { username: 'me', password: 'pw' } }],
    [server.url('/guest'), { session: 'guest' }],
  ]);
  const sent = Object.fromEntries(server.requests.map(({ path, headers }) => [path, headers.authorization]));
  const theirs = [
    '/frame',
    '/away',
    ...['worker', 'shared', 'service'].flatMap((name) => [`/${name}.js`, `/from-${name}`]),
  ];
  expect(sent).toMatchObject({
    ...Object.fromEntries([...theirs, '/from-frame'].map((path) => [path, `Basic ${btoa('me:pw')}`])),
    ...{ '/own': 'Bearer own', '/from-guest': undefined },
  });
  expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});
