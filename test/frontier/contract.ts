import fc from 'fast-check';
import { request } from 'render-crawl';
import { expect, test } from 'vitest';

const entry = (url, options = {}) => ({ request: request(url, options), key: url });
const nothing = { items: [], entries: [] };
const progress = { stats: { retries: 3 }, state: { at: new Date(7) }, started: true, round: 0 };
const anyHost = () => 0;
const all = async (iterable) => {
  const values = [];
  for await (const value of iterable) values.push(value);
  return values;
};

/**
 * What every job that can be resumed has to do. `place()` gives a function that opens one new job, each time that it
 * is called, and closes it when the test ends.
 */
export function frontierContract(place) {
  const fresh = async () => (await place())();

  test('a key is queued once, and an entry with none always', async () => {
    const job = await fresh();
    const bare = { request: request('http://a.test/1') };
    const receipt = await job.add([entry('http://a.test/1'), entry('http://a.test/1'), bare, bare]);
    expect(receipt).toMatchObject({ queued: 3, duplicates: 1 });
    expect(await job.size()).toMatchObject({ queued: 3, leased: 0 });
  });

  test('every request comes out once and whole, the highest priority first', async () => {
    const requests = fc.array(
      fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.integer({ min: -3, max: 3 }), fc.string({ unit: 'binary' })),
    );
    await fc.assert(
      fc.asyncProperty(requests, async (specs) => {
        const job = await fresh();
        const entries = specs.map(([host, priority, text], n) =>
          entry(`http://${host}.test/${n}`, { priority, meta: { n, text }, body: text }),
        );
        await job.add(entries);
        const taken = [];
        for (let lease = await job.take(anyHost); lease; lease = await job.take(anyHost)) {
          taken.push(lease.request);
          await job.commit(lease, nothing);
        }
        expect(taken.map(({ priority }) => priority)).toEqual(
          specs.map(([, priority]) => priority).sort((a, b) => b - a),
        );
        expect(taken.sort((a, b) => a.meta.n - b.meta.n)).toEqual(entries.map(({ request }) => request));
        expect(await job.size()).toMatchObject({ queued: 0, leased: 0 });
      }),
      { seed: 2, numRuns: 10 },
    );
  });

  test('a host with no room is passed over, and the least loaded goes first', async () => {
    const job = await fresh();
    await job.add([
      entry('http://full.test/', { priority: 9 }),
      entry('http://busy.test/'),
      entry('http://idle.test/'),
    ]);
    const load = (host) => ({ 'busy.test': 3, 'idle.test': 0 })[host];
    const hosts = [await job.take(load), await job.take(load), await job.take(load)].map((lease) => lease?.host);
    expect(hosts).toEqual(['idle.test', 'busy.test', undefined]);
  });

  test('a request waits out its back-off', async () => {
    const job = await fresh();
    const later = (url, wait) => ({ request: { ...request(url), notBefore: Date.now() + wait } });
    await job.add([later('http://a.test/never', 3_600_000), later('http://a.test/soon', 100)]);
    await expect
      .poll(async () => (await job.take(anyHost))?.request.url, { timeout: 20_000 })
      .toBe('http://a.test/soon');
    expect(await job.take(anyHost)).toBeUndefined();
    expect(await job.size()).toMatchObject({ queued: 1, leased: 1 });
  });

  test('an outcome counts once, with its staged parts, and not before it is committed', async () => {
    const job = await fresh();
    await job.add([entry('http://a.test/')]);
    const lease = await job.take(anyHost);
    await job.stage(lease, { items: [{ n: 0 }], entries: [entry('http://a.test/1')] });
    await job.checkpoint(progress);
    expect([await job.readItems(0, 10), await job.take(anyHost)]).toEqual([[], undefined]);
    const records = [{ table: 't', key: 'k', value: 1 }];
    const outcome = { items: [{ n: 1n }], entries: [entry('http://a.test/1'), entry('http://a.test/2')], records };
    expect(await job.commit(lease, outcome)).toMatchObject({ queued: 2, duplicates: 1, itemCount: 2 });
    expect(await job.commit(lease, outcome)).toBeUndefined();
    await job.checkpoint(progress);
    expect(await job.readItems(0, 10)).toEqual([{ n: 0 }, { n: 1n }]);
    expect(await job.readItems(1, 1)).toEqual([{ n: 1n }]);
    expect(await job.table('t').get('k')).toBe(1);
  });

  test('a later run has all that was checkpointed, and gets back what was only leased', async () => {
    const open = await place();
    const first = await open();
    await first.add([entry('http://a.test/1'), entry('http://a.test/2', { callback: 'two', errback: 'oops' })]);
    await first.commit(await first.take(anyHost), { items: [{ n: 1 }], entries: [] });
    await first.stage(await first.take(anyHost), { items: [{ lost: true }], entries: [] });
    await first.checkpoint(progress);
    await first.close();

    const second = await open();
    expect(second.progress).toEqual(progress);
    expect((await second.callbacks()).sort()).toEqual(['oops', 'two']);
    expect(await second.add([entry('http://a.test/1')])).toMatchObject({ duplicates: 1 });
    const lease = await second.take(anyHost);
    expect(lease.request.url).toBe('http://a.test/2');
    await second.commit(lease, { items: [{ n: 2 }], entries: [] });
    await second.checkpoint(progress);
    expect(await second.readItems(0, 10)).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test('a failed request is kept with its error, until it is queued again or forgotten', async () => {
    const job = await fresh();
    await job.add([entry('http://a.test/')]);
    const fail = async () => {
      const lease = await job.take(anyHost);
      await job.commit(lease, { ...nothing, failure: { request: lease.request, error: 'no\0good' } });
    };
    await fail();
    expect(await all(job.failures())).toEqual([{ request: request('http://a.test/'), error: 'no\0good' }]);
    expect(await job.size()).toMatchObject({ queued: 0, leased: 0 });
    expect([await job.retryFailed(), await all(job.failures())]).toEqual([1, []]);
    await fail();
    await job.forget();
    expect(await all(job.failures())).toEqual([]);
    expect(await job.add([entry('http://a.test/')])).toMatchObject({ queued: 1 });
  });

  test('a table holds any key, and lists them all', async () => {
    const table = (await fresh()).table('t');
    const keys = ['', 'a\0b', 'a\0c', '\ud800', ...Array.from({ length: 1100 }, (_, n) => `k${n}`)];
    for (const key of keys) await table.set(key, { key });
    expect([await table.add('', 1), await table.add('new', 1)]).toEqual([false, true]);
    await table.delete('new');
    expect(new Map(await all(table.entries()))).toEqual(new Map(keys.map((key) => [key, { key }])));
  });

  test('a lock admits one at a time, and is freed by a throw', async () => {
    const job = await fresh();
    const table = job.table('t');
    await expect(job.lock('n', () => Promise.reject(new Error('x')))).rejects.toThrow('x');
    const bump = () => job.lock('n', async () => table.set('n', ((await table.get('n')) ?? 0) + 1));
    await Promise.all(Array.from({ length: 20 }, bump));
    expect(await table.get('n')).toBe(20);
  });
}
