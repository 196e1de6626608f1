import { EventEmitter } from 'node:events';
import { defineSpider, evaluate, findBrowser, waitFor } from 'render-crawl';
import sharp from 'sharp';
import { beforeEach, describe, expect, test } from 'vitest';
import { Drawing } from '../../src/download/browser/chromium/drawing.js';
import { inTurn, textOf } from '../support/browser.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';

const page = (code: string, markup = '') =>
  `<!doctype html><body>${markup}<div id="box" style="height: 20px"></div><script>
    const done = (text = 'done') => document.body.insertAdjacentHTML('beforeend', '<h1>' + text + '</h1>');
    ${code}</script>`;

const fade = '<style>@keyframes in { from { opacity: 0 } } #box { animation: in 30ms }</style>';
const needFrames = {
  frames: page('requestAnimationFrame(() => requestAnimationFrame(() => done()))'),
  intersection: page('new IntersectionObserver(([entry]) => entry.isIntersecting && done()).observe(box)'),
  resize: page('new ResizeObserver((_, self) => { self.disconnect(); done(); }).observe(box)'),
  animate: page('box.animate({ opacity: [0, 1] }, 30).onfinish = () => done()'),
  transition: page('document.startViewTransition(() => done())'),
  idle: page('requestIdleCallback(() => done())'),
  scroll: page(
    `box.style.height = '9000px'; addEventListener('scroll', () => done(), { once: true }); scrollTo(0, 50)`,
  ),
  focus: page(`field.onfocus = () => done(); field.focus()`, '<input id="field">'),
  keyframes: page(`box.onanimationend = () => done()`, fade),
  sight: page(`if (document.visibilityState === 'visible' && !document.hidden && document.hasFocus()) done();
    document.onvisibilitychange = onblur = () => done('changed')`),
};

/** Each page follows two that need no frames, after which a tab is no longer drawn. */
async function afterPlainPages(names: string[], actions) {
  const server = await site({
    '/plain': page('done()'),
    ...Object.fromEntries(names.map((name) => [`/${name}`, needFrames[name]])),
  });
  const steps = names.flatMap((name) => ['/plain?1', '/plain?2', `/${name}`].map((path) => server.url(path)));
  const { results } = await inTurn(steps, { actions });
  return Object.fromEntries(names.map((name, at) => [name, textOf(results[at * 3 + 2], 'h1')]));
}

const allDone = (names: string[]) => Object.fromEntries(names.map((name) => [name, 'done']));

test('a page that needs frames for what a waitFor asks gets them', async () => {
  const names = Object.keys(needFrames);
  expect(await afterPlainPages(names, [waitFor('h1')])).toEqual(allDone(names));
});

test('a page that needs frames to settle gets them', async () => {
  const names = Object.keys(needFrames);
  expect(await afterPlainPages(names, [])).toEqual(allDone(names));
});

// A slow page is shown in any case, so a test with a browser cannot tell this from that.
test("a tab's window is opened as soon as its page has a frame", async () => {
  const states = [];
  const send = async (_method, params) => {
    if (params?.bounds) states.push(params.bounds.windowState);
    return { windowId: 1 };
  };
  const channel = Object.assign(new EventEmitter(), { send });
  const drawing = new Drawing({ channel }, null);
  await drawing.begin(true);
  channel.emit('Page.frameAttached');
  drawing.end();
  expect(states).toEqual(['minimized', 'normal']);
});

const full = await findBrowser({ headed: true }).catch(() => undefined);

// The full Chrome has real windows even when it is headless.
describe.each([
  ['the default browser', {}],
  ['the full Chromium', full && { executable: full.executable }],
])('in %s', (_name, browser) => {
  beforeEach(({ skip }) => skip(!browser, 'There is no full Chrome or Chromium here.'));

  test('a page that is only read is not painted, and one that is acted on is', async () => {
    const server = await site({
      '*': page(`setTimeout(() => done(performance.getEntriesByType('paint').length > 0), 300)`, 'Text'),
    });
    const painted = evaluate(
      () => new Promise((end) => new PerformanceObserver(() => end(true)).observe({ type: 'paint', buffered: true })),
    );
    const { results } = await inTurn(
      [...[1, 2, 3, 4].map((id) => server.url(`/${id}`)), [server.url('/5'), { actions: [painted] }]],
      { actions: [waitFor('h1')], browser },
    );
    expect(results.slice(1, 4).map((one) => textOf(one, 'h1'))).toContain('false');
    expect(results[4].actions[0].value).toBe(true);
  });

  test('a page that is drawn but only read has its whole window, and so do its frames', async () => {
    const sights = `<div style="height: 600px"></div><p id="near">.</p><div style="height: 600px"></div><p id="far">.</p>`;
    // A frame in another process may get a first report before it has been told where it lies.
    const look = `new IntersectionObserver((entries, self) => {
    if (window !== top && !entries.at(-1).isIntersecting) return;
    if (window !== top) entries = entries.slice(-1);
    self.disconnect();
    done([innerWidth, innerHeight, outerWidth, visualViewport.width, entries.map((one) => one.isIntersecting)].join(' '));
  })`;
    const watching = page(`const watch = ${look}; watch.observe(near); watch.observe(far)`, sights);
    const other = await site({ '*': page(`requestAnimationFrame(() => ${look}.observe(box))`) }, '127.0.0.2');
    const server = await site({
      '/': watching,
      '/framed': `<div style="height: 400px"></div><iframe src="${other.url('/')}"></iframe>`,
    });
    const steps = (...actions) => [
      [server.url('/'), { actions }],
      [server.url('/framed'), { actions: [...actions, waitFor('h1')] }],
    ];
    const { results } = await inTurn([...steps(), ...steps(evaluate(() => 0))], { browser });
    const [alone, framed, ...actedOn] = results.map((one) => textOf(one, 'h1'));
    expect([alone, framed]).toEqual(actedOn);
    expect(alone).toMatch(/^1280 720 \d+ 1280 true,false$/);
    expect(framed).toMatch(/true$/);
  });

  test('the screenshot of a page that was only to be read shows all of its window', async () => {
    const server = await site({
      '*': page('', '<p style="position: fixed; inset: 600px 0 0 1000px; background: #f00">'),
    });
    const { failures } = await crawlAll(defineSpider({ name: 'shot', startUrls: [server.url('/')], parse() {} }), {
      settings: { actions: [waitFor('h1', { timeout: 300 })], actionRetries: 0, browser },
    });
    const picture = sharp(failures[0].evidence.screenshot);
    expect(await picture.metadata()).toMatchObject({ width: 1280, height: 720 });
    const corner = await picture.extract({ left: 1200, top: 660, width: 1, height: 1 }).removeAlpha().raw().toBuffer();
    expect([...corner]).toEqual([255, 0, 0]);
  });
});
