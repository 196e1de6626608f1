import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { slackMessage } from '../../dist/monitor/alerts.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { httpProxy } from '../support/http.js';
import { treeSite, treeSpider } from '../support/tree.js';

const SOON = { timeout: 30_000 };
const HOOK = '/services/T0/B0/s3cretPath';
const monitors = { minItems: 100 };

/** A webhook that gives `statuses` in turn, and then 200. */
async function webhook(...statuses: number[]) {
  const texts: string[] = [];
  const server = await site({
    async [HOOK](req, res) {
      texts.push(JSON.parse(await text(req)).text);
      res.writeHead(statuses.shift() ?? 200).end(`about ${HOOK}`);
    },
  });
  return { ...server, texts, address: server.url(HOOK) };
}

async function mailServer() {
  const mails = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ username, password }, _, done) =>
      password === 's3cret/@' ? done(null, { user: username }) : done(new Error(`${password} is wrong`)),
    async onData(stream, { envelope }, done) {
      mails.push({ to: envelope.rcptTo.map(({ address }) => address), raw: await text(stream) });
      done();
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
  const url = (password) => `smtp://me:${encodeURIComponent(password)}@127.0.0.1:${server.server.address().port}`;
  return { mails, url };
}

test('a good run sends nothing unless asked, and a breach is sent through a busy webhook', async () => {
  const spider = treeSpider(await treeSite(3));
  const hook = await webhook(200, 503, 429);
  const alerts = { webhook: hook.address.replace('//', '//me:p%40ss%@') };
  await crawlAll(spider, { settings: { alerts } });
  expect(hook.texts).toEqual([]);
  await crawlAll(spider, { settings: { alerts: { ...alerts, always: true } } });
  expect(hook.texts).toEqual([expect.stringMatching(/^tree finished after [\d.]+ s.*\n {2}Pages +3/)]);
  expect(hook.requests[0].headers.authorization).toBe(`Basic ${btoa('me:p@ss%')}`);
  const { logs } = await crawlAll(spider, { settings: { alerts, monitors } });
  expect(hook.texts).toHaveLength(4);
  expect(hook.texts[3]).toMatch(/failed 1 monitor\. .*minItems: 3 items; expected at least 100/s);
  expect(logs.filter(({ level }) => level === 'warn')).toEqual([]);
});

test('mail reaches each recipient, and no text adds a header to it', async () => {
  const server = await mailServer();
  const spider = treeSpider(await treeSite(1));
  spider.parse = (_, crawl) => crawl.stop('x\r\nBcc: other@c.test\r\n\r\nmore');
  const alerts = { email: 'a@a.test, b@b.test', smtp: server.url('s3cret/@') };
  await crawlAll(spider, { settings: { alerts, monitors } });
  const [{ to, raw }] = server.mails;
  const [head, body] = raw.split('\r\n\r\n');
  expect(to).toEqual(['a@a.test', 'b@b.test']);
  expect(head).toMatch(/^Subject: \[render-crawl\] tree stopped/m);
  expect(head).not.toMatch(/^Bcc/im);
  expect(body).toContain('minItems: 0 items');
});

test('an alert that cannot be sent is a warning that tells no secret', async () => {
  const spider = treeSpider(await treeSite(3));
  const [refusing, silent, broken] = [
    await webhook(404),
    await site({ '*': () => {} }),
    await site({ '*': (req) => req.destroy() }),
  ];
  const smtp = (await mailServer()).url('s3cretWrong');
  for (const [alerts, cause] of [
    [{ webhook: refusing.address }, 'it answered 404'],
    [{ webhook: silent.url(HOOK), timeout: 200 }, 'no answer in 0.2 s'],
    [{ webhook: broken.url(HOOK) }, 'UND_ERR_SOCKET'],
    [{ email: 'a@a.test', smtp }, 'EAUTH (the server answered 535)'],
  ]) {
    const { ok, items, logs } = await crawlAll(spider, { settings: { alerts: { ...alerts, always: true } } });
    expect([ok, items.length]).toEqual([true, 3]);
    expect(logs).toMatchObject([{ level: 'warn', msg: expect.stringContaining(cause) }]);
    expect(JSON.stringify(logs)).not.toContain('s3cret');
  }
});

test.for([
  [{ webhook: 'hooks.test/s3cret' }, /alerts.webhook: expected an http/],
  [{ email: 'a@a.test', smtp: 'smtp://me:s3cret/@127.0.0.1' }, /percent-encoded/],
  [{ email: 'a@a.test' }, /needs a mail server/],
  [{ email: 'nobody' }, /expected an email address/],
])('wrong alerts are refused before the crawl: %j', async ([alerts, message]) => {
  const tree = await treeSite(1);
  const error = await crawlAll(treeSpider(tree), { settings: { alerts } }).catch((thrown) => thrown);
  expect([error.name, tree.requests]).toEqual(['UsageError', []]);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('s3cret');
});

test('a stall is alerted while it lasts, then its end, and it fails the run', async () => {
  const hook = await webhook();
  const tree = await treeSite(3, async (id) => {
    if (id === 1) await vi.waitFor(() => expect(hook.texts.at(-1)).toMatch(/^tree is still stalled.*\n1 page/), SOON);
    if (id === 2) {
      await vi.waitFor(() => expect(hook.texts.join()).toMatch(/stalled.*\n1 page.*moving again.*\n2 pages/s), SOON);
    }
  });
  const settings = { monitors: { maxStall: 200 }, alerts: { webhook: hook.address } };
  const { ok, items, stats } = await crawlAll(treeSpider(tree), { settings });
  expect([ok, items.length, stats['monitors.failed.maxStall']]).toEqual([false, 3, 1]);
  expect(hook.texts[0]).toMatch(/^tree has stalled: no page, item or image for/);
  expect(hook.texts.at(-1)).toContain('maxStall: no progress for');
});

test("no text becomes one of Slack's links or mentions", () => {
  const part = fc.oneof(fc.string(), fc.constantFrom('<!channel>', '<https://a.test|b>', '@here', '&lt;', '[a](b)'));
  const words = fc.array(part).map((parts) => parts.join(''));
  fc.assert(
    fc.property(words, words, (title, body) => {
      const { text, mrkdwn } = slackMessage({ title, body });
      expect(text).not.toMatch(/[<>]|@\w|\]\(/);
      const shown = text
        .replaceAll('\u200b', '')
        .replaceAll('&lt;', '<')
        .replaceAll('&gt;', '>')
        .replaceAll('&amp;', '&');
      expect([shown, mrkdwn]).toEqual([`${title}\n${body}`, false]);
    }),
    { seed: 7 },
  );
});

test("the webhook is reached through the crawl's proxy", async () => {
  const [hook, proxy, server] = [await webhook(), await httpProxy(), await site({ '/': 'hi' })];
  const settings = { render: false, proxy: proxy.url, alerts: { webhook: hook.address, always: true } };
  await crawlAll({ name: 'one', startUrls: [server.url()], parse() {} }, { settings });
  expect([proxy.seen.at(-1), hook.texts.length]).toEqual([hook.address, 1]);
});
