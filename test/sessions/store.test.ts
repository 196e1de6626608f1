import { request } from 'render-crawl';
import { expect, test } from 'vitest';
import { settingsSchema } from '../../dist/core/settings/schema.js';
import { Jar } from '../../dist/download/sessions/jar.js';
import { createSessions } from '../../dist/download/sessions/sessions.js';

const URL = 'https://shop.example/';

/** A job as its interface describes it, which several workers can share. */
function jobOf({ durable = false, shared = false } = {}) {
  const rows = new Map();
  let turn = Promise.resolve();
  return {
    durable,
    shared,
    rows,
    table: () => ({
      get: async (key) => structuredClone(rows.get(key)),
      set: async (key, value) => void rows.set(key, structuredClone(value)),
    }),
    lock(_name, work) {
      turn = turn.then(work);
      return turn;
    },
  };
}

const worker = (job) => {
  const sessions = createSessions({ job, settings: settingsSchema.parse({}) });
  return (session = 'default') => sessions.of(request(URL, { session }));
};
const cookiesOf = async (session) => (await (await session).cookieHeader(URL)).split('; ').sort();

test('a resumed job has its sessions', async () => {
  const job = jobOf({ durable: true });
  const session = await worker(job)();
  session.storage.apply('https://shop.example', [['cart', '3']]);
  await session.storeCookies(URL, ['a=1', 'b=2; Max-Age=600']);
  const resumed = await worker(job)();
  expect(await cookiesOf(resumed)).toEqual(['a=1', 'b=2']);
  expect(resumed.storage.get('https://shop.example').get('cart')).toBe('3');
  job.rows.get('default').version++;
  await expect(worker(job)()).rejects.toThrow('saved by a newer render-crawl');
});

test("workers see each other's changes, and undo none", async () => {
  const job = jobOf({ durable: true, shared: true });
  const [one, two] = [worker(job), worker(job)];
  const [first, second] = [await one(), await two()];
  await Promise.all([first.storeCookies(URL, ['a=1', 'old=1']), second.storeCookies(URL, ['b=2'])]);
  await (await two()).storeCookies(URL, ['old=; Max-Age=0']);
  expect([await cookiesOf(one()), await cookiesOf(two())]).toEqual(Array(2).fill(['a=1', 'b=2']));
});

test('sessions past the bound in memory go to the job', async () => {
  const job = jobOf();
  const of = worker(job);
  for (let n = 0; n < 1200; n++) await (await of(`s${n}`)).storeCookies(URL, [`n=${n}`]);
  expect(job.rows.size).toBe(200);
  expect([await cookiesOf(of('s0')), await cookiesOf(worker(job)('s1'))]).toEqual([['n=0'], ['n=1']]);
});

test('the jar refuses what a browser would, and is bounded', () => {
  const jar = new Jar();
  for (const cookie of ['a=1; Domain=other.example', 'b=1; Domain=example', `c=${'x'.repeat(5000)}`, '__Host-d=1'])
    jar.receive(URL, cookie);
  jar.receive(URL, 'wide=1; Domain=shop.example');
  jar.receive(URL, 'narrow=1');
  jar.receive('http://[::1]/', 'six=1');
  expect([URL, 'https://www.shop.example/', 'http://[::1]/'].map((url) => jar.header(url))).toEqual([
    'wide=1; narrow=1',
    'wide=1',
    'six=1',
  ]);
  for (let n = 0; n < 3100; n++) jar.receive(`https://h${n}.example/`, 'a=1');
  expect([jar.entries.size, jar.header(URL), jar.header('https://h3099.example/')]).toEqual([3000, '', 'a=1']);
});

test("a host's cookie and its domain's of the same name are two, as in a browser", () => {
  const jar = new Jar();
  for (const cookie of ['id=wide; Domain=shop.example', 'id=own']) jar.receive(URL, cookie);
  expect(jar.header(URL)).toBe('id=wide; id=own');
  jar.receive(URL, 'id=; Domain=shop.example; Max-Age=0');
  expect(jar.header(URL)).toBe('id=own');
});

test.each([
  [`${URL}caf%C3%A9/a`, 'a=1; Path=/caf%C3%A9'],
  [`${URL}my%20shop/a`, 'a=1'],
  ['https://github.io/', 'a=1; Domain=github.io'],
  ['http://localhost/', 'a=1; Domain=localhost; Secure'],
  [URL, 'a=\xe9'],
  [URL, 'a=\xc3\xa9'],
  [URL, 'bare'],
])('%s gets back %j', (url, cookie) => {
  const jar = new Jar();
  jar.receive(url, cookie);
  expect(jar.header(url)).toBe(cookie.split(';')[0]);
});

test("a request's own cookies may have a prefix", async () => {
  const sessions = createSessions({ job: jobOf(), settings: settingsSchema.parse({}) });
  const session = sessions.of(request(URL, { cookies: { '__Host-a': '1', '__Secure-b': '2' } }));
  expect(await cookiesOf(session)).toEqual(['__Host-a=1', '__Secure-b=2']);
});
