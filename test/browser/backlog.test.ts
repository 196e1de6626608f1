import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { click, custom, defineSpider, request, waitFor } from 'render-crawl';
import { afterEach, expect, test, vi } from 'vitest';
import { TabBacklog } from '../../src/download/browser/chromium/backlog.js';
import { SecondWorld } from '../../src/download/browser/chromium/second-world.js';
import { inTurn, outcomeOf, redirect, send, textOf } from '../support/browser.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';

afterEach(() => void vi.restoreAllMocks());

const HTML = { 'content-type': 'text/html' };
const script = (code: string) =>
  `<body><script>const done = () => document.body.insertAdjacentHTML('beforeend', '<h1>Done</h1>'); ${code}</script>`;
const cookies = { ...HTML, 'set-cookie': ['a=1', 'b=2'] };

const routes = {
  '/plain': '<h1>Done</h1>',
  '/cookies': send('<h1>Done</h1>', cookies),
  '/cookies-and-frame': send('<h1>Done</h1><iframe src="/plain"></iframe>', cookies),
  '/redirect': redirect('/cookies'),
  '/by-script': script(`location.href = '/cookies'`),
  '/by-late-script': script(`fetch('/plain').then(() => location.replace('/plain?late'))`),
  '/by-tag': '<meta http-equiv="refresh" content="0; url=/plain?tag">',
  '/by-header': send('Wait', { ...HTML, refresh: '1; url=/plain?header' }),
  '/pushed': script(`history.pushState(null, '', '/elsewhere#/route'); done()`),
  '/dialog': script(`alert('Hello'); done()`),
  '/worker': script(`new Worker(URL.createObjectURL(new Blob(['postMessage(1)']))).onmessage = done`),
  '/import': script(`fetch('/plain').then(() => import('/slow.js')).then(done)`),
  '/slow.js': (_req, res) => void setTimeout(send('', { 'content-type': 'text/javascript' }), 300, _req, res),
  '/popup': script(`open('/plain?popup'); done()`),
  '/chatty': script('for (let line = 0; line < 2500; line++) console.log(line); done()'),
  '/json': send('{}', { 'content-type': 'application/json' }),
  '/gone': send('<h1>Done</h1>', HTML, 410),
};
/** The first pages of a crawl are searched for a JSON endpoint, which takes their events. */
const LEAD = 24;

async function outcomes(server, actions) {
  const steps = [
    ...Array.from({ length: LEAD }, () => server.url('/plain')),
    ...Object.keys(routes).map((path) => server.url(path)),
    [server.url('/plain'), { actions: [waitFor('text=Done')] }],
    server.url('/plain'),
    [server.url('/plain'), { actions: [click('h1')] }],
  ];
  const { results } = await inTurn(steps, { actions });
  return results.slice(LEAD).map((one) => ({ ...outcomeOf(one), cookies: one.headers['set-cookie'] }));
}

test.each([
  ['a waitFor', [waitFor('h1')]],
  ['settling', []],
])('with %s, a page whose events are kept from Playwright gives what any other does', async (_name, actions) => {
  const server = await site(routes);
  const { begin } = TabBacklog.prototype;
  const spy = vi.spyOn(TabBacklog.prototype, 'begin');
  const held = await outcomes(server, actions);
  expect(spy.mock.calls.slice(LEAD).filter(([{ needs }]) => needs === 'nothing').length).toBeGreaterThan(15);
  spy.mockImplementation(function (options) {
    return begin.call(this, { ...options, needs: 'all' });
  });
  expect(held).toEqual(await outcomes(server, actions));
  expect(held.slice(1, 5).map((one) => one.cookies)).toEqual(Array(4).fill('a=1\nb=2'));
});

test('such a page leaves its evidence, and none of the pages before it', async () => {
  const server = await site({
    '/before': script(`console.error('from before'); fetch('/lost-before').then(done)`),
    '/broken': send(script(`console.error('it broke'); fetch('/lost').then(done)`), HTML, 404),
    '/empty': script(`console.error('it broke'); fetch('/lost')`),
  });
  const before = (id) => server.url(`/before?${id}`);
  const { failures } = await crawlAll(
    defineSpider({
      name: 'evidence',
      start: () => [
        ...[1, 2, 3, 4].map(before),
        server.url('/broken'),
        ...[5, 6].map(before),
        request(server.url('/empty'), { actions: [waitFor('h1', { timeout: 500 })], actionRetries: 0 }),
      ],
      parse() {},
    }),
    { settings: { concurrency: 1, browser: { pages: 1 } } },
  );
  expect(failures).toHaveLength(2);
  for (const { evidence } of failures) {
    const text = ['console.txt', 'network.txt'].map((name) => readFileSync(join(evidence.folder, name), 'utf8')).join();
    expect(text).toMatch(/it broke.*404 GET \S+\/lost /s);
    expect(text).not.toContain('before');
    expect(readFileSync(evidence.screenshot).toString('latin1', 1, 4)).toBe('PNG');
  }
});

test('Playwright can act on an app whose load it did not see', async () => {
  const server = await site({
    '*': `<h1></h1><script>(onpopstate = () => document.querySelector('h1').textContent = location.pathname)()</script>`,
  });
  const urls = Array.from({ length: 22 }, (_, id) => server.url(`/pets/${id}`));
  const { results, stats } = await inTurn(
    [...urls, [server.url('/pets/99'), { actions: [waitFor('h1:has-text("99")')] }]],
    {
      actions: [waitFor('h1')],
      browser: { navigation: 'in-app' },
    },
  );
  expect(stats['navigation.checked']).toBe(4);
  expect([textOf(results.at(-1), 'h1'), results.at(-1).actions[0].status]).toEqual(['/pets/99', 'success']);
});

test("a tab gets Playwright's script context only once a page needs it", async () => {
  const server = await site(routes);
  const open = vi.spyOn(SecondWorld.prototype, 'open');
  const keeps = vi.spyOn(SecondWorld.prototype, 'keeps');
  // A page that takes a second gets it anyway, and on a busy machine any page may.
  const isWoken = () => open.mock.calls.length > 0;
  const firstTabs = [];
  for (let crawl = 0; crawl < 5 && !firstTabs.includes(false); crawl++) {
    open.mockClear();
    const { results } = await inTurn(
      [
        server.url('/plain'),
        () => void firstTabs.push(isWoken()),
        [server.url('/plain'), { actions: [waitFor('text=Done')] }],
        [server.url('/plain'), { actions: [click('h1')] }],
      ],
      { actions: [waitFor('h1')] },
    );
    expect(results.map((one) => one.actions[0].status)).toEqual(Array(3).fill('success'));
    expect(isWoken()).toBe(true);
  }
  expect(firstTabs).toContain(false);
  // This fails if Playwright comes to ask for the context in another way.
  const kept = keeps.mock.calls.filter((_, at) => keeps.mock.results[at].value).map(([{ method }]) => method);
  expect(new Set(kept)).toEqual(new Set(['Page.addScriptToEvaluateOnNewDocument', 'Page.createIsolatedWorld']));
});

test("a page that the spider's own code opens has that context too", async () => {
  const server = await site(routes);
  const { items } = await crawlAll(
    defineSpider({
      name: 'own-page',
      startUrls: [server.url('/plain')],
      actions: [custom('openMore', { timeout: 20_000 })],
      async openMore(page) {
        const [written, loaded] = [await page.context().newPage(), await page.context().newPage()];
        await Promise.all([written.setContent('<h1>Written</h1>'), loaded.goto(server.url('/plain'))]);
        return Promise.all([written, loaded].map((one) => one.locator('h1').textContent()));
      },
      parse: (response) => ({ texts: response.actions[0].value }),
    }),
  );
  expect(items).toEqual([{ texts: ['Written', 'Done'] }]);
});
