import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { click, waitFor } from '../../src/index.js';
import { send } from '../support/browser.js';
import { renderAll, slowly } from '../support/pages.js';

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
  signsFirst: app(`crypto.subtle.digest('SHA-512', new Uint8Array(2e7)).then(() => get('v=done')).then(show)`),
  namedLikeAPoll: app(`fetch('/poll/7').then((response) => response.text()).then(show)`),
  refreshHeader: { page: send('<h1>Moved</h1>', { 'content-type': 'text/html', refresh: '1; url=/deep/target' }) },
  longTimerUnderSpinner: app(`show('Loading…'); pause(1500).then(() => show('done'))`),
  pollUntilReady: app(
    `show('Loading…'); let n = 0; const id = setInterval(() => { if (++n === 2) { clearInterval(id); show('done'); } }, 400)`,
  ),
  pieceByPiece: app(
    `let n = 0; const id = setInterval(() => { other.append('more '); if (++n === 10) { clearInterval(id); show('done'); } }, 40)`,
  ),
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
  longPoll: app(`show('done'); fetch('/poll')`),
  ignored: app(`show('done'); fetch('/hang?mine')`),
  beacons: app(`show('done'); navigator.sendBeacon('/hang'); fetch('/hang', { keepalive: true })`),
  events: app(`show('done'); new EventSource('/hang')`),
  noContent: app(`show('done'); location.href = '/204'`),
  watchdog: app(
    `show('done'); let id; setInterval(() => { clearTimeout(id); id = setTimeout(() => show('late'), 2500); }, 300)`,
  ),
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
  '/poll': () => {},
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
        // These show the time or a random number.
        compare: { except: ['clock', 'timeoutClock', 'animation'] },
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

  test('kept tabs give what fresh pages give', () => {
    expect(crawl.kept).toEqual(crawl.fresh);
    expect(crawl.stats['browser.tabs.opened']).toBeLessThan(crawl.stats['pages.rendered']);
  });

  test('resolves its links against where a redirect led', () => {
    for (const name of ['scriptRedirect', 'inlineRedirect', 'metaRedirect', 'refreshHeader']) {
      expect(crawl.of(name).url).toBe(crawl.server.url('/deep/target'));
      expect(crawl.of(name).urljoin('next')).toBe(crawl.server.url('/deep/next'));
    }
  });
});

test('a page that is read before it has settled is counted, by cause', async () => {
  const { stats, texts } = await renderAll(
    {
      unanswered: app(`fetch('/hang')`),
      spinning: app(`show('Loading…'); fetch('/hang')`),
      ticker: app(`setInterval(() => other.append('news '), 50)`),
    },
    { settings: { settle: { maxRequest: 300, timeout: 5000 } } },
  );
  expect(texts('spinning', 'h1')).toEqual(['Shop']);
  expect(stats).toMatchObject({
    'pages.incomplete.settle.request': 1,
    'pages.incomplete.settle.timeout': 1,
    'pages.incomplete.settle.growing': 1,
  });
});

test('a URL that two pages have waited for in vain holds up no later one, and each is still counted', async () => {
  const page = app(`fetch('/hang'); setTimeout(() => show('waited'), 1500)`);
  const { texts, stats } = await renderAll(
    { first: page, second: page, third: app(`fetch('/hang'); setTimeout(() => show('waited'), 1900)`) },
    { settings: { concurrency: 1, settle: { maxRequest: 2200, maxTimer: 100 } } },
  );
  expect(['first', 'second', 'third'].flatMap((name) => texts(name, '#out'))).toEqual(['waited', 'waited', '']);
  expect(stats['pages.incomplete.settle.request']).toBe(3);
});

test('a slow timer is waited for until two pages have shown that it changes nothing', async () => {
  const idle = app(`setTimeout(() => out.classList.add('fired'), 1200)`);
  const useful = app(`setTimeout(() => show('done'), 1200)`);
  const cases = { a: idle, b: idle, c: idle, d: useful, e: useful, f: useful };
  const { texts } = await renderAll(cases, { settings: { concurrency: 1 } });
  expect(['a', 'b', 'c'].map((name) => texts(name, '.fired').length)).toEqual([1, 1, 0]);
  expect(['d', 'e', 'f'].flatMap((name) => texts(name, '#out'))).toEqual(['done', 'done', 'done']);
});

test('a slow timer is waited for before a click, and not when the click has set it', async () => {
  const page = app(`out.click(); ${thenLongTimer};
    document.querySelector('h1').onclick = () => { other.append('saved'); setTimeout(() => other.replaceChildren(), 2900); }`);
  const { texts } = await renderAll({ form: { ...page, actions: [click('h1')] } });
  expect(texts('form', 'p')).toEqual(['done', 'saved']);
});

describe('a short timer', () => {
  // The page tells whether the timer ran before its time.
  const timed = (work: string, before = '') =>
    app(`${before}; const set = performance.now();
      setTimeout(() => { other.className = performance.now() - set < 899 ? 'early' : 'due'; work(); }, 900);
      function work() { ${work} }`);
  const run = async (cases) => {
    const { texts } = await renderAll(cases, { settings: { concurrency: 1 } });
    return Object.keys(cases).map(
      (name) => `${texts(name, '.early').length > 0 ? 'early' : 'due'} ${texts(name, '#out')}`,
    );
  };

  test('is run early once two pages have shown that it changes nothing, and until one shows otherwise', async () => {
    const [idle, useful] = [timed(''), timed(`get('v=done').then(show)`)];
    const seen = await run({ a: idle, b: idle, c: idle, d: useful, e: idle });
    expect(seen).toEqual(['due ', 'due ', 'early ', 'early done', 'due ']);
  });

  test('keeps its time if it sets off more work, or while a request is out', async () => {
    const polls = timed('setTimeout(() => {}, 30)');
    expect(await run({ a: polls, b: polls, c: polls })).toEqual(['due ', 'due ', 'due ']);
    const [idle, racing] = [timed(''), timed('', `get('ms=1200&v=done').then(show)`)];
    expect(await run({ a: idle, b: idle, c: racing })).toEqual(['due ', 'due ', 'due done']);
  });
});
