import { setTimeout as sleep } from 'node:timers/promises';
import { click, waitFor } from 'render-crawl';
import { beforeAll, describe, expect, test } from 'vitest';
import { send } from '../support/browser.js';
import { site } from '../support/harness.js';
import { renderAll, slowly } from '../support/pages.js';
import { json } from '../support/server.js';

const app = (code: string, body = '') => ({
  page: `<h1>Shop</h1><p id=out></p><p id=other></p>${body}<script type=module>
    const show = (value) => { out.textContent = value; };
    const get = (query) => fetch('/api?' + query).then((response) => response.json());
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    ${code}</script>`,
});
const script = (ms: number, code: string) => async (_req, res) => {
  await sleep(ms);
  res.writeHead(200, { 'content-type': 'text/javascript' }).end(code);
};

/** How far the page's clock has jumped. A new file's date is the real time. */
const skipped = `(Date.now() - new File([], '').lastModified)`;

/** As on a busy machine, an animation ends between two looks at it with no frame drawn. No long jump may come next. */
const endsAtLook = (look: number, atFirstLook = '') =>
  app(`const fade = out.animate({ opacity: [1, 0] }, 2500);
    let looks = 0, before = Infinity;
    fade.onfinish = () => show(${skipped} - before > 1000 ? 'late' : 'done');
    document.getAnimations = () => {
      if (++looks === 1) { ${atFirstLook} }
      if (looks === ${look}) { fade.finish(); before = ${skipped}; }
      return Document.prototype.getAnimations.call(document);
    }`);

const thenLongTimer = `get('ms=200').then(() => setTimeout(() => show('done'), 1200))`;
const late = {
  chainedFetches: app(`get('ms=80&v=a').then(() => get('ms=80&v=b')).then(() => get('ms=80&v=done')).then(show)`),
  timerBeforeFetch: app(`pause(600).then(() => get('v=done')).then(show)`),
  pausesBetween: app(
    `(async () => { for (const v of 'abc') { await pause(150); await get('v=' + v); } show('done'); })()`,
  ),
  xhr: app(
    `const x = new XMLHttpRequest(); x.open('GET', '/api?ms=200&v=done'); x.send(); x.onload = () => show(JSON.parse(x.response))`,
  ),
  slowBody: app(`fetch('/halves').then((response) => response.text()).then(show)`),
  lazyChunks: app(`get('v=a').then(() => import('/chunk.js')).then(({ load }) => load()).then(show)`),
  insertedScript: app(
    `get('v=a').then(() => document.head.append(Object.assign(document.createElement('script'), { src: '/plain.js' })))`,
  ),
  onLoad: app(`onload = () => get('ms=50&v=done').then(show)`, '<script async src=/nothing.js></script>'),
  frames: app(`requestAnimationFrame(() => requestAnimationFrame(() => requestIdleCallback(() => show('done'))))`),
  observer: app(`new IntersectionObserver(() => get('v=done').then(show)).observe(out)`),
  slicedRender: app(`const { port1, port2 } = new MessageChannel(); let n = 0;
    port1.onmessage = () => (++n < 200 ? port2.postMessage(0) : show('done')); port2.postMessage(0)`),
  slicedByWindow: app(`let n = 0;
    onmessage = () => (++n < 1500 ? postMessage(0, '*') : show('done')); postMessage(0, '*')`),
  slicedWork: app(`let n = 0; (function slice() { if (++n < 40) setTimeout(slice, 0); else show('done'); })()`),
  worker: app(`const w = new Worker(URL.createObjectURL(new Blob(['onmessage = () => postMessage("done")'])));
    w.onmessage = ({ data }) => show(data); w.postMessage(0)`),
  longTimerThatDraws: app(`setTimeout(() => { out.textContent = 'done'; }, 1500)`),
  longTimerThatHidesIt: app(`const next = () => show('done'); setTimeout(() => next(), 1500)`),
  longTimerOnDrawnPage: app(`new ResizeObserver(() => {}).observe(out); ${thenLongTimer}`),
  longTimerAfterOwnScroll: app(`scrollTo(0, 500); ${thenLongTimer}`, '<div style="height: 3000px"></div>'),
  longTimerAfterOwnClick: app(`out.click(); ${thenLongTimer}`),
  timerAsText: app(`setTimeout("out.append('done')", 300)`),
  countdown: app(`let n = 2; const id = setInterval(() => { if (!--n) { clearInterval(id); show('done'); } }, 400)`),
  workerOnItsOwn: app(
    `new Worker(URL.createObjectURL(new Blob(['setTimeout(() => postMessage("done"), 200)']))).onmessage = ({ data }) => show(data)`,
  ),
  fadesFirst: app(`out.animate({ opacity: [1, 0] }, 300).onfinish = () => show('done')`),
  endsUndrawn: endsAtLook(2),
  endsUndrawnBeforeATimer: endsAtLook(3, 'out.animate({}, 100); pause(2500)'),
  viewTransition: app(
    `document.startViewTransition(() => {}).finished.then(() => show(${skipped} > 100 ? 'late' : 'done'))`,
  ),
  signsFirst: app(`crypto.subtle.digest('SHA-512', new Uint8Array(2e7)).then(() => get('v=done')).then(show)`),
  namedLikeAPoll: app(`fetch('/poll/7').then((response) => response.text()).then(show)`),
  refreshHeader: { page: send('<h1>Moved</h1>', { 'content-type': 'text/html', refresh: '1; url=/deep/target' }) },
  // The fourth counts as a poll, and is sent while the page is being asked whether it has settled.
  lastPoll: app(`for (let n = 1; n < 4; n++) await get('ms=300&v=done');
    await pause(1000); get('ms=300&v=done').then(show)`),
  longTimerUnderSpinner: app(`show('Loading…'); pause(1500).then(() => show('done'))`),
  pollUntilReady: app(
    `show('Loading…'); let n = 0; const id = setInterval(() => { if (++n === 2) { clearInterval(id); show('done'); } }, 400)`,
  ),
  pieceByPiece: app(
    `let n = 0; const id = setInterval(() => { other.append('more '); if (++n === 10) { clearInterval(id); show('done'); } }, 40)`,
  ),
  timerAfterEachAnswer: app(`pause(2000).then(() => get('v=a')).then(() => pause(2000)).then(() => show('done'))`),
  longSpinner: app(`show('Loading…'); pause(9000).then(() => show('done'))`),
  drawnSpinner: app(
    `pause(9000).then(() => { wheel.remove(); show('done'); })`,
    '<style>@keyframes t { to { transform: rotate(360deg) } }</style><div id=wheel style="width:9px;height:9px;animation:t 1s infinite"></div>',
  ),
  longCount: app(
    `let n = 0; const id = setInterval(() => { show(++n); if (n === 120) { clearInterval(id); show('done'); } }, 40)`,
  ),
  longList: app(
    `let n = 0; const id = setInterval(() => { other.append('row '); if (++n === 12) { clearInterval(id); show('done'); } }, 500)`,
  ),
  busyWorker: app(
    `new Worker(URL.createObjectURL(new Blob(['for (const end = Date.now() + 4500; Date.now() < end; ); postMessage("done")']))).onmessage = ({ data }) => show(data)`,
  ),
  slowUnstoredBody: app(`fetch('/slow-no-store').then((response) => response.text()).then(show)`),
  declaredClosedRoot: { page: '<div><template shadowrootmode=closed><p id=out>done</p></template></div>' },
  takesOurNames: {
    page: `<p id=out></p><script>let performance = 1, history = 2; function Promise() {} var Math = 3, Reflect = 4;
      setTimeout(() => { out.textContent = 'done'; }, 1500)</script>`,
  },
  scriptRedirect: app(`pause(100).then(() => location.replace('/deep/target'))`),
  inlineRedirect: { page: `<script>location.href = '/deep/target'</script><h1>Old</h1>` },
  metaRedirect: { page: `<meta http-equiv=Refresh content="1; URL='/deep/target'"><h1>Moved</h1>` },
  metaRedirectPastWait: {
    page: `<meta http-equiv=refresh content="0;url=/deep/end"><h1>Moved</h1>`,
    actions: [waitFor('h1')],
  },
};

const restless = {
  fadingBar: app(
    `show('done'); bar.offsetWidth; bar.style.opacity = 0; setTimeout(show, 4900, 'waited')`,
    '<div id=bar role=progressbar style="height: 2px; transition: opacity 60s"></div>',
  ),
  clock: app(`show('done'); setInterval(() => { other.textContent = Date.now(); }, 30)`),
  endlessMessages: app(`show('done'); onmessage = () => postMessage(0, '*'); postMessage(0, '*')`),
  timeoutClock: app(
    `show('done'); (async () => { for (;;) { other.innerHTML = '<b>' + Date.now() + '</b>'; await pause(50); } })()`,
  ),
  animation: app(
    `show('done'); (function draw() { other.style.left = Math.random() + 'px'; requestAnimationFrame(draw); })()`,
  ),
  overlappingPolls: app(`show('done'); setInterval(() => get('ms=120&t=' + Date.now()), 40)`),
  pollAtOnce: app(`show('done'); (async () => { for (;;) await get('ms=20'); })()`),
  longPoll: app(`show('done'); fetch('/socket.io/?EIO=4&transport=polling')`),
  fetchedEvents: app(`show('done'); fetch('/events').then((response) => response.body.pipeTo(new WritableStream()))`),
  unreadBody: app(`show('done'); fetch('/no-store')`),
  endedWorker: app(`show('done'); new Worker('/nothing.js').terminate()`),
  sharedWorker: app(`show('done'); new SharedWorker('/nothing.js')`),
  carousel: app(
    `show('done'); let n = 0; setInterval(() => { other.textContent = ['A', 'Bb', 'Ccc'][n++ % 3]; }, 700)`,
  ),
  wordInAMenu: app(`show('done')`, '<nav><a href=/l>Loading</a></nav><pre>Loading...</pre><img class=loading alt=A>'),
  ignored: app(`show('done'); fetch('/hang?mine')`),
  beacons: app(`show('done'); navigator.sendBeacon('/hang')`),
  events: app(`show('done'); new EventSource('/hang')`),
  noContent: app(`show('done'); location.href = '/204'`),
  watchdog: app(
    `show('done'); let id; setInterval(() => { clearTimeout(id); id = setTimeout(() => show('late'), 2500); }, 300)`,
  ),
  toast: app(`show('done'); setTimeout(() => show(''), 3000)`),
  toastBesideAClock: app(`show('done'); setTimeout(() => show(''), 3000); setInterval(() => {}, 40)`),
  selfRefresh: { page: '<meta http-equiv=refresh content=300><p id=out>done</p>' },
};

const routes = {
  '/halves': async (_req, res) => {
    res.writeHead(200, { 'content-type': 'application/octet-stream' }).write('do');
    res.end(await sleep(300, 'ne'));
  },
  '/chunk.js': script(200, `export const load = () => import('/inner.js').then(({ value }) => value);`),
  '/inner.js': script(200, `export const value = 'done';`),
  '/plain.js': script(200, `out.textContent = 'done';`),
  '/nothing.js': script(300, ''),
  '/socket.io/': () => {},
  '/events': (_req, res) => res.writeHead(200, { 'content-type': 'text/event-stream' }).write(':\n\n'),
  '/no-store': send('1', { 'cache-control': 'no-store' }),
  '/slow-no-store': async (_req, res) => {
    res.writeHead(200, { 'cache-control': 'no-store', 'content-type': 'application/octet-stream' }).write('do');
    res.end(await sleep(8000, 'ne'));
  },
  '/poll/7': slowly(600, 'done'),
  '/204': (_req, res) => res.writeHead(204).end(),
  '/deep/target': slowly(200, app(`get('v=done').then(show)`, '<a href=next>next</a>').page),
  '/deep/end': '<h1>End</h1><p id=out>done</p>',
};

describe('a page with no actions', () => {
  let crawl;
  beforeAll(async () => {
    crawl = await renderAll(
      { ...late, ...restless },
      {
        routes,
        settings: { settle: { ignore: ['?mine'] } },
      },
    );
  }, 240_000);

  test.for(Object.keys(late))('is not read before its content has come: %s', (name) => {
    expect(crawl.texts(name, '#out')).toEqual(['done']);
  });

  test('is not held up by work that never ends', () => {
    for (const name of Object.keys(restless)) expect(crawl.texts(name, '#out'), name).toEqual(['done']);
    expect(Object.keys(crawl.stats).filter((name) => name.startsWith('pages.incomplete'))).toEqual([]);
  });

  test('resolves its links against where a redirect led', () => {
    for (const name of ['scriptRedirect', 'inlineRedirect', 'metaRedirect', 'refreshHeader']) {
      expect(crawl.of(name).url).toBe(crawl.server.url('/deep/target'));
      expect(crawl.of(name).urljoin('next')).toBe(crawl.server.url('/deep/next'));
    }
  });
});

const causes = (stats) => Object.keys(stats).filter((name) => name.startsWith('pages.incomplete.'));

test('a page that is read with work left is counted once, by its cause', async () => {
  const other = await site({ '/hang': () => {} }, '127.0.0.2');
  const { stats, texts } = await renderAll(
    {
      ownSite: app(`fetch('/hang')`),
      otherSite: app(`fetch('${other.url('/hang')}')`),
      pastTheWait: { ...app(`fetch('/hang?2')`), actions: [waitFor('h1')] },
      spinning: app(`show('Loading…')`),
      belowTheFold: app('', '<p style="margin-top: 3000px" aria-busy=true>Reviews</p>'),
      ticker: app(`setInterval(() => other.append('news '), 200)`),
      gone: { ...app(`show('Hi'); setTimeout(() => out.remove(), 2500)`), actions: [waitFor('#out')] },
    },
    { settings: { settle: { maxRequest: 1000, timeout: 8000 } } },
  );
  expect(texts('spinning', 'h1')).toEqual(['Shop']);
  expect(stats).toMatchObject({
    'pages.incomplete': 7,
    'pages.incomplete.settle.timeout': 1,
    'pages.incomplete.settle.request': 2,
    'pages.incomplete.settle.spinner': 2,
    'pages.incomplete.settle.growing': 1,
    'pages.incomplete.wait.gone': 1,
  });
});

test('a URL that has hung on two pages gets the shorter wait, and each page is still counted', async () => {
  const page = app(`fetch('/hang')`);
  const settings = { concurrency: 1, settle: { maxRequest: 100, timeout: 3000 } };
  const { stats } = await renderAll({ first: page, second: page, third: page }, { settings });
  expect(stats).toMatchObject({ 'pages.incomplete.settle.timeout': 2, 'pages.incomplete.settle.request': 1 });
});

test('a wait adds to settling, unless the request says settle: false', async () => {
  const page = app(`show('Row'); get('ms=1500&v=done').then(show)`);
  const actions = [waitFor('#out:not(:empty)')];
  const toast = app(
    `document.querySelector('h1').onclick = () => { show('Saved'); setTimeout(() => show(''), 3000); }`,
  );
  const { texts, stats } = await renderAll({
    settled: { ...page, actions },
    unsettled: { ...app(`show('Row'); fetch('/hang').then(show)`), actions, settle: false },
    toast: { ...toast, actions: [click('h1')] },
  });
  expect(['settled', 'unsettled', 'toast'].flatMap((name) => texts(name, '#out'))).toEqual(['done', 'Row', 'Saved']);
  expect(causes(stats)).toEqual([]);
});

describe("the page's clock", () => {
  const AHEAD = `get('v=a').then(() => fetch('/now')).then((answer) => answer.json()).then((now) => Date.now() - now)`;
  const routes = { '/now': (_req, res) => json(res, Date.now()) };

  test('jumps, with all its readings together, during a wait too', async () => {
    const page = app(`const [date, time] = [Date.now(), performance.now()];
      setTimeout(async () => {
        const passed = [Date.now() - date, new Date() - date, performance.now() - time, new Event('x').timeStamp - time];
        other.className = 'late';
        show(JSON.stringify([passed.every((ms) => ms >= 39_998), (await ${AHEAD}) > 20_000]));
      }, 40_000)`);
    const cases = { plain: page, waiting: { ...page, actions: [waitFor('.late')] } };
    const { texts } = await renderAll(cases, { routes, settings: { settle: { maxTimer: 41_000 } } });
    expect(Object.keys(cases).flatMap((name) => texts(name, '#out'))).toEqual(['[true,true]', '[true,true]']);
  });

  test('sends a poll no more often than a visitor does, once it is known as one', async () => {
    const { server } = await renderAll({ polls: app(`setInterval(() => get('v=' + Date.now()), 500)`) });
    const times = server.requests.filter(({ path }) => path.startsWith('/api')).map(({ at }) => at);
    expect(times.length).toBeGreaterThan(3);
    expect(times.length).toBeLessThanOrEqual(4 + (times.at(-1) - times[0]) / 500);
  });

  test('is never minutes ahead', async () => {
    const page = app(
      `setInterval(() => {}, 1000); document.querySelector('h1').onclick = async () => show(await ${AHEAD})`,
    );
    const actions = Array(8).fill(click('h1'));
    const settings = { settle: { maxTimer: 30_000 } };
    const { texts } = await renderAll({ page: { ...page, actions } }, { routes, settings });
    expect(Number(texts('page', '#out'))).toBeGreaterThan(50_000);
    expect(Number(texts('page', '#out'))).toBeLessThan(65_000);
  });
});
