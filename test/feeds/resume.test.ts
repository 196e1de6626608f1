import { appendFileSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { openStore } from '../../dist/file-stores/open.js';
import { startFtp } from '../support/ftp.js';
import { tempDir } from '../support/harness.js';
import { startS3 } from '../support/s3.js';
import { extensions, idsIn, itemsOf, range, runtime, writeFeed } from './support.js';

const hooks = vi.hoisted(() => ({ aroundWrite: undefined }));

vi.mock('../../dist/feeds/journal.js', async (original) => {
  const real = await original();
  const journalsIn = (folder) => (name) => {
    const journal = real.journalsIn(folder)(name);
    const write = (state) => (hooks.aroundWrite ? hooks.aroundWrite(() => journal.write(state)) : journal.write(state));
    return { read: () => journal.read(), write, close: () => journal.close() };
  };
  return { ...real, journalsIn };
});

/** A run that ends just before or just after the journal's `nth` write: the moments that a kill can tell apart. */
async function crashingRun({ nth, after }, ...run) {
  let writes = 0;
  hooks.aroundWrite = (write) => {
    if (++writes < nth || (writes === nth && after)) write();
    if (writes >= nth) throw new Error('crash');
  };
  await writeFeed(...run).catch((error) => expect(error.message).toContain('crash'));
  hooks.aroundWrite = undefined;
}

const crashes = fc.array(
  fc.record({ nth: fc.integer({ min: 1, max: 9 }), after: fc.boolean(), known: fc.integer({ min: 0, max: 4 }) }),
  { minLength: 1, maxLength: 3 },
);

async function holdsEachOnce(newFolder, extension, numRuns) {
  const property = fc.asyncProperty(crashes, fc.boolean(), fc.boolean(), async (runs, overwrite, batched) => {
    const [folder, journal] = [newFolder(), tempDir()];
    await writeFeed(`${folder}/1.${extension}`, itemsOf(100, 102));
    const options = {
      path: `${folder}/${batched ? '{batch}' : 1}.${extension}`,
      overwrite,
      batchSize: batched ? 5 : undefined,
    };
    let known = 0;
    for (const crash of runs) {
      known += crash.known;
      await crashingRun(crash, options, itemsOf(0, known), { journal, step: 2 });
    }
    await writeFeed(options, itemsOf(0, 13), { journal, step: 3 });
    expect(await writeFeed(options, itemsOf(0, 13), { journal })).toBe(13);
    const store = await openStore(folder);
    const found = {};
    for await (const name of store.list(''))
      found[name] = await idsIn(name, Buffer.concat(await (await store.read(name)).toArray()));
    await store.close();
    const expected = batched ? [range(0, 5), range(5, 10), range(10, 13)] : [range(0, 13)];
    if (!overwrite) expected[0].unshift(100, 101);
    expect(found).toEqual(Object.fromEntries(expected.map((ids, index) => [`${index + 1}.${extension}`, ids])));
  });
  await fc.assert(property, { seed: 6, numRuns });
}

describe.each(extensions)('%s in a job', (extension) => {
  const start = () => ({ path: join(tempDir(), `items.${extension}`), journal: tempDir() });

  test('has each item once after any crashes', () => holdsEachOnce(tempDir, extension, 20));

  test('a finished job changes nothing, and a deleted file is written again', async () => {
    const { path, journal } = start();
    await writeFeed(path, itemsOf(0, 3), { journal });
    await writeFeed(path, itemsOf(50, 51));
    const { mtimeMs } = statSync(path);
    expect(await writeFeed(path, itemsOf(0, 3), { journal })).toBe(3);
    expect([statSync(path).mtimeMs, await idsIn(path)]).toEqual([mtimeMs, [0, 1, 2, 50]]);
    await writeFeed({ path, overwrite: true }, itemsOf(0, 3), { journal });
    expect(await idsIn(path)).toEqual([0, 1, 2]);
    rmSync(path);
    await writeFeed(path, itemsOf(0, 3), { journal });
    expect(await idsIn(path)).toEqual([0, 1, 2]);
  });

  test('what another crawl added between a crash and the resume stays', async () => {
    const { path, journal } = start();
    await crashingRun({ nth: 5, after: true }, path, itemsOf(0, 4), { journal, step: 1 });
    await writeFeed(path, itemsOf(50, 52));
    await writeFeed(path, itemsOf(0, 6), { journal });
    expect((await idsIn(path)).sort((a, b) => a - b)).toEqual([...range(0, 6), 50, 51]);
  });
});

test('S3 has each item once after any crashes', async () => {
  const s3 = await startS3();
  let folders = 0;
  await holdsEachOnce(() => s3.url(`run ${folders++}`), 'csv.gz', 6);
});

test('FTP has each item once after any crashes', async () => {
  const ftp = await startFtp();
  let folders = 0;
  await holdsEachOnce(() => ftp.url(`run ${folders++}`), 'json', 2);
});

test.each(['json', 'jsonl', 'xml', 'csv', 'jsonl.gz'])(
  '%s: a write cut short at any byte is completed',
  async (extension) => {
    const [path, journal] = [join(tempDir(), `items.${extension}`), tempDir()];
    const [items, crawl] = [[{ id: 0 }, { id: 1 }], runtime()];
    await writeFeed(path, items.slice(0, 1), { journal });
    const before = readFileSync(path);
    await crashingRun({ nth: 2, after: false }, path, items, { journal });
    const [after, noted] = [readFileSync(path), readFileSync(join(journal, 'file-1'))];
    expect(after.length).toBeGreaterThan(before.length);
    for (let cut = 0; cut <= after.length; cut++) {
      writeFileSync(path, Buffer.concat([after.subarray(0, cut), before.subarray(cut)]));
      writeFileSync(join(journal, 'file-1'), `${noted}{"version":1,"sta`);
      await writeFeed(path, items, { journal, crawl });
      expect(await idsIn(path)).toEqual([0, 1]);
    }
  },
);

test('only a missing batch is written again, under the time and the size of the first run', async () => {
  const [folder, journal] = [tempDir(), tempDir()];
  const path = join(folder, '{time}-{batch}.jsonl');
  await writeFeed({ path, batchSize: 2 }, itemsOf(0, 5), { journal });
  const names = readdirSync(folder);
  rmSync(join(folder, names[0]));
  vi.setSystemTime(Date.now() + 3600_000);
  await writeFeed({ path, batchSize: 9 }, itemsOf(0, 6), { journal }).finally(vi.useRealTimers);
  expect(readdirSync(folder)).toEqual(names);
  expect(await Promise.all(names.map((name) => idsIn(join(folder, name))))).toEqual([
    range(0, 2),
    range(2, 4),
    range(4, 6),
  ]);
});

test('a file that shrank after a crash, and a newer journal, are refused', async () => {
  const [path, journal] = [join(tempDir(), 'items.jsonl'), tempDir()];
  await crashingRun({ nth: 5, after: true }, path, itemsOf(0, 4), { journal, step: 1 });
  truncateSync(path, 5);
  await expect(writeFeed(path, itemsOf(0, 4), { journal })).rejects.toThrow('shorter than the job left it');
  appendFileSync(join(journal, 'file-1'), '{"version":2}\n');
  await expect(writeFeed(path, itemsOf(0, 4), { journal })).rejects.toThrow('newer render-crawl');
});
