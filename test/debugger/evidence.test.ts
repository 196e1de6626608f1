import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { click, defineSpider, fill, request, waitFor } from 'render-crawl';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { tempDir } from '../support/harness.js';
import { html, serve } from '../support/server.js';

const SECRETS = [
  'cookie-value-123',
  'hunter2&more',
  'hunter2&amp;more',
  'query-token-456',
  'csrf-789-abc',
  'header-key-000',
];
let site;
beforeAll(async () => {
  site = await serve({
    '/fine': '<h1>Fine</h1><script>console.error("from the page before"); fetch("/gone-before")</script>',
    '/cats': (_req, res) =>
      html(
        res.setHeader('set-cookie', 'visit=cookie-value-123'),
        `<!doctype html><meta name="csrf-token" content="csrf-789-abc"><h1>Cats</h1>
        <input id="word" type="password" oninput="console.log('typed', this.value); this.setAttribute('value', this.value)">
        <button class="load-more">Load more</button>
        <script>
          console.error('no cats \x1b[2J', document.cookie);
          fetch('/api?page=2&access_token=query-token-456');
          setTimeout(() => { throw new Error('the app broke') });
        </script>`,
      ),
    '/stuck': '<h1>Half a page</h1><button onclick="for(;;);">Spin</button>',
    '/broken': (req, res) =>
      html(res.setHeader('set-cookie', 'a=cookie-value-123'), `<h1>Sorry ${req.headers['x-api-key']}</h1>`, 500),
    '/echo': (req, res) => html(res, `<h1>Refused ${req.headers.authorization.split(' ')[1]}</h1>`, 403),
    '/enter': (_req, res) => html(res.setHeader('set-cookie', 'sid=cookie-value-123'), 'Hello'),
    '/debug': (req, res) => html(res, `<td>HTTP_COOKIE<td>${req.headers.cookie}</td>`, 400),
    '/big': (_req, res) => html(res, 'x'.repeat(100_000), 410),
  });
});
afterAll(() => site.close());

const spiderOf = (requests, rest = {}) => defineSpider({ name: 'pets', start: () => requests, parse() {}, ...rest });
const read = ({ evidence }, name) => readFileSync(join(evidence.folder, name), 'utf8');
const textOf = (failure) =>
  readdirSync(failure.evidence.folder)
    .filter((name) => !/png|zip/.test(name))
    .map((name) => read(failure, name))
    .join('\n');

test('the last try of a failed action leaves its page, console and network, and no secret', async () => {
  const actions = [fill('#word', 'hunter2&more'), click('.load-mor', { timeout: 300 }), waitFor('h1')];
  const spider = spiderOf([site.url('/fine'), request(site.url('/cats'), { actions, actionRetries: 1 })]);
  const { failures, logs, stats } = await crawlAll(spider, { settings: { browser: { pages: 1 } } });
  const [failure] = failures;
  const { folder, screenshot } = failure.evidence;

  expect(logs.find(({ level }) => level === 'error').msg.split('\n')).toEqual([
    `Action 2 of 3 failed on ${site.url('/cats')} (try 2 of 2)`,
    `  click('.load-mor'): nothing matched in 0.3 s. The page has button.load-more "Load more".`,
    expect.stringMatching(/^ {2}Screenshot, HTML and console: .*failures.pets.[0-9a-f]{6}.$/),
    expect.stringMatching(/^ {2}To watch it: .*headed/),
  ]);
  expect(stats['evidence.kept']).toBe(1);
  expect(readdirSync(folder).sort()).toEqual([
    'console.txt',
    'failure.json',
    'network.txt',
    'page.html',
    'screenshot.png',
  ]);
  expect(readFileSync(screenshot).toString('latin1', 1, 4)).toBe('PNG');
  expect(read(failure, 'page.html')).toMatch(/Content-Security-Policy.*<h1>Cats/s);
  expect(read(failure, 'console.txt')).toMatch(/\[uncaught\] Error: the app broke.*\[error\] no cats \\u001b/s);
  expect(read(failure, 'network.txt')).toContain(`404 GET ${site.url('/api?page=2&access_token=***')}`);
  expect(JSON.parse(read(failure, 'failure.json')).actions.map(({ status }) => status)).toEqual([
    'success',
    'failed',
    'skipped',
  ]);
  for (const secret of SECRETS) expect(textOf(failure)).not.toContain(secret);
});

test('a dead link, a page that runs out of time and a page that hangs each leave what they can, and a trace', async () => {
  const spider = spiderOf([
    site.url('/fine'),
    site.url('/missing'),
    request(site.url('/stuck?late'), { actions: [click('h1'), waitFor('.never', { timeout: 60_000 })], timeout: 6000 }),
    request(site.url('/stuck?hung'), { actions: [click('button', { timeout: 60_000 })], timeout: 4000 }),
  ]);
  const { failures } = await crawlAll(spider, { settings: { retries: 0, debug: { trace: true } } });
  const [missing, late, hung] = ['missing', 'late', 'hung'].map((end) =>
    failures.find((one) => one.request.url.endsWith(end)),
  );

  expect(readdirSync(join(missing.evidence.folder, '..'))).toHaveLength(3);
  expect(read(missing, 'trace.zip').slice(0, 2)).toBe('PK');
  expect(textOf(missing)).toContain('not found');
  expect(textOf(missing)).not.toMatch(/page before|gone-before/);
  expect(read(late, 'page.html')).toContain('Half a page');
  expect(JSON.parse(read(late, 'failure.json')).actions).toMatchObject([{ action: "click('h1')", status: 'success' }]);
  expect(JSON.parse(read(hung, 'failure.json')).error.name).toBe('DownloadError');
});

test('a plain request leaves its body and headers, and so does a callback that throws', async () => {
  const workDir = tempDir();
  const spider = spiderOf(
    [request(site.url('/broken'), { headers: { 'x-api-key': 'header-key-000' } }), site.url('/fine')],
    {
      parse() {
        throw new Error('no price');
      },
    },
  );
  const { failures, logs } = await crawlAll(spider, { settings: { render: false, retries: 0, workDir } });
  const failure = failures.find(({ error }) => error.name === 'HttpError');

  expect(logs.find(({ level }) => level === 'warn').msg).toMatch(/answered 500.*\n {2}HTML and headers: /);
  expect(read(failure, 'page.html')).toContain('<h1>Sorry ***</h1>');
  expect(JSON.parse(read(failure, 'failure.json')).response).toMatchObject({
    status: 500,
    headers: { 'set-cookie': '***' },
  });
  const root = join(workDir, 'failures', 'pets');
  const all = readdirSync(root).map((id) => textOf({ evidence: { folder: join(root, id) } }));
  expect(all.filter((text) => /no price.*<h1>Fine/s.test(text))).toHaveLength(1);
});

test.each([{ bearer: 'own-key-123' }, { username: 'ann', password: 'own-key-123' }])(
  "a request's own credentials are masked in a page that echoes them: %o",
  async (auth) => {
    const { failures } = await crawlAll(spiderOf([request(site.url('/echo'), { auth, render: false })]));
    expect(read(failures[0], 'page.html')).toContain('<h1>Refused ***</h1>');
  },
);

test("a session's cookie is masked in a plain response that repeats it", async () => {
  const spider = spiderOf([site.url('/enter')], { parse: (response) => response.follow('/debug') });
  const { failures } = await crawlAll(spider, { settings: { render: false } });
  expect(read(failures[0], 'page.html')).toContain('<td>sid=***</td>');
});

test('evidence stays within its bound over runs, keeps what the log names, and repeats still fold', async () => {
  const workDir = tempDir();
  const root = join(workDir, 'failures', 'pets');
  mkdirSync(root, { recursive: true });
  writeFileSync(join(root, 'notes.txt'), 'mine');
  for (const run of ['a', 'b']) {
    const urls = Array.from({ length: 30 }, (_, at) => site.url(`/big?${run}${at}`));
    const settings = { render: false, workDir, evidence: { maxDisk: 0.7, maxRepeats: 20 } };
    const { logs, stats } = await crawlAll(spiderOf(urls), { settings });
    const files = readdirSync(root, { recursive: true }).map((name) => statSync(join(root, name)).size);
    expect(files.reduce((sum, size) => sum + size)).toBeLessThan(0.7 * 2 ** 20);
    expect(stats['evidence.kept']).toBe(20);
    const named = logs.flatMap(({ msg }) => /HTML and headers: (.*)/.exec(msg)?.[1] ?? []);
    expect(named.map((folder) => existsSync(folder))).toEqual([true, true, true]);
  }
  expect(existsSync(join(root, 'notes.txt'))).toBe(true);
});

test('evidence that is off or cannot be written does the crawl no harm', async () => {
  const workDir = tempDir();
  const spider = spiderOf([site.url('/big')]);
  const off = await crawlAll(spider, { settings: { render: false, workDir, evidence: { enabled: false } } });
  expect(off.failures[0].evidence).toBeUndefined();
  expect(existsSync(join(workDir, 'failures'))).toBe(false);

  writeFileSync(join(workDir, 'failures'), 'a file in the way');
  const { failures, notes } = await crawlAll(spider, { settings: { render: false, workDir } });
  expect(failures[0].error.name).toBe('HttpError');
  expect(notes.join()).toContain('Evidence could not be written');
});
