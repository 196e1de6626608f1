import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { click, custom, fill, request, waitFor } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { summaryLines } from '../../dist/monitor/summary.js';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { html } from '../support/server.js';

const typo = waitFor('.pakages', { timeout: 200 });
const spiderFor = (url, options, extra = {}) => ({
  name: 'tries',
  start: () => [request(url, options)],
  parse: () => ({ read: true }),
  ...extra,
});

describe('tries that fail at different actions', () => {
  /** The nth visit gets the nth page. */
  async function visits(...pages) {
    let count = 0;
    const server = await site({ '/': (_req, res) => html(res, pages[count++]) });
    return spiderFor(server.url(), { actions: [waitFor('#login', { timeout: 200 }), typo] });
  }
  const FAR = '<h1 id=login>Furthest</h1>';

  test.each([
    [[FAR, 'later', 'later'], 1],
    [['earlier', FAR, 'later'], 2],
    [['<p id=login>earlier', 'earlier', FAR], 3],
  ])('are told by the one that got furthest: %j', async (pages, furthest) => {
    const { failures, stats } = await crawlAll(await visits(...pages));
    const [{ error, evidence }] = failures;
    expect(error.message).toMatch(
      new RegExp(`^Action 2 of 2 failed on \\S+ \\(try ${furthest} of 3\\)\n  waitFor\\('.pakages'\\)`),
    );
    expect(error.message.includes('Try 3 failed sooner, at action 1.')).toBe(furthest < 3);
    expect(error.message).toContain('Screenshot, HTML and console');
    expect(error.results.map(({ status }) => status)).toEqual(['success', 'failed']);
    expect(readFileSync(join(evidence.folder, 'page.html'), 'utf8')).toContain('Furthest');
    expect([existsSync(evidence.screenshot), stats['evidence.kept']]).toEqual([true, 1]);
  });

  test('also when the job was stopped in between', async () => {
    const spider = await visits(FAR, 'later', 'later');
    const options = { job: tempDir(), settings: { workDir: tempDir() } };
    await crawlAll({ ...spider, open: (crawl) => crawl.on('retry', () => crawl.stop()) }, options);
    const [{ error, evidence }] = (await crawlAll(spider, options)).failures;
    expect(error.message).toContain('(try 1 of 3)');
    expect(readFileSync(join(evidence.folder, 'page.html'), 'utf8')).toContain('Furthest');
  });

  test('leave no evidence when one succeeds', async () => {
    const workDir = tempDir();
    const { items, stats } = await crawlAll(await visits(FAR, `${FAR}<p class=pakages>a`), { settings: { workDir } });
    expect([items.length, stats['evidence.kept'], readdirSync(join(workDir, 'failures/tries'))]).toEqual([
      1,
      undefined,
      [],
    ]);
  });
});

describe('a try that has sent a password', () => {
  const send = [fill('#code', 'hunter-2-secret'), click('button'), typo];
  async function login(type, status = 200) {
    const server = await site({
      '/': `<form action=/sent><input id=code name=code type=${type}><button>Go</button></form>`,
      '/sent': (_req, res) => html(res, 'Hello', status),
    });
    return { url: server.url(), sent: () => server.hits('/sent?code=hunter-2-secret') };
  }

  test('is not repeated, and its error says so without the password', async () => {
    const { url, sent } = await login('password');
    const [{ error, evidence }] = (await crawlAll(spiderFor(url, { actions: send }))).failures;
    expect(sent()).toBe(1);
    expect(error.message).toMatch(/\(try 1 of 1\).*had sent a password/s);
    expect(error.message + readFileSync(join(evidence.folder, 'failure.json'))).not.toContain('hunter-2');
    expect(existsSync(evidence.screenshot)).toBe(true);
  });

  test('is not repeated for a status that would be retried', async () => {
    const { url, sent } = await login('password', 503);
    await crawlAll(spiderFor(url, { actions: send }));
    expect(sent()).toBe(1);
  });

  test.each([
    ['runs out of time', () => new Promise(() => {}), 'timeout'],
    ['crashes', async (page) => (await page.context().newCDPSession(page)).send('Page.crash'), 'crash'],
  ])('is not repeated when it then %s', async (_how, spoil, fault) => {
    const { url, sent } = await login('password');
    const actions = [send[0], send[1], custom('spoil', { timeout: 60_000 })];
    const timeout = fault === 'timeout' ? 6000 : 60_000;
    const [{ error }] = (await crawlAll(spiderFor(url, { actions, timeout }, { spoil }))).failures;
    expect([sent(), error.fault]).toEqual([1, fault]);
    expect(error.message).toContain('had sent a password');
  });

  test('is not repeated when its host comes back from an outage', async () => {
    let sent = 0;
    let refusals = 2;
    const server = await site({
      '/': (_req, res) => html(res, 'Home', sent > 0 && refusals-- > 0 ? 503 : 200),
      '/login': '<form action=/sent><input id=code name=code type=password><button>Go</button></form>',
      '/sent': (_req, res) => html(res, `Down ${++sent}`, 503),
    });
    const parse = (response) => response.follow('/login', { actions: send.slice(0, 2), callback: 'done' });
    const spider = spiderFor(server.url(), {}, { parse, done() {} });
    const { failures } = await crawlAll(spider, { settings: { retryDelay: 50 } });
    expect([sent, failures.length]).toEqual([1, 1]);
  });

  test.each([
    ['password', { actionRetries: 1 }, {}, 2],
    ['password', {}, { actionRetries: 1 }, 2],
    ['password', {}, { passwordRetries: 1 }, 2],
    ['text', {}, {}, 3],
  ])('into a %s field, with %o and the settings %o, is sent %i times', async (type, options, settings, times) => {
    const { url, sent } = await login(type);
    await crawlAll(spiderFor(url, { actions: send, ...options }), { settings });
    expect(sent()).toBe(times);
  });

  test('is not one that only typed it', async () => {
    const { url } = await login('password');
    const { stats } = await crawlAll(spiderFor(url, { actions: [send[0], click('.buton', { timeout: 200 })] }));
    expect(stats['actions.retried']).toBe(2);
  });
});

test.each([
  ['pass', 'passed'],
  ['ignore', 'ignored'],
])("an action that fails under '%s' shows in the summary", async (onActionError, word) => {
  const { url } = await site({ '/': 'Hello' });
  const ending = await crawlAll(spiderFor(url(), { actions: [typo], actionRetries: 0, onActionError }));
  const text = summaryLines(ending).join('\n');
  expect(text).toMatch(new RegExp(`Failed actions, ${word} +1 +waitFor\\('.pakages'\\): 1`));
  expect(text).toContain(`as in: Action 1 of 1 failed on ${url()}`);
});
