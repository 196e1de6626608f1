import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkFeeds } from '../../dist/feeds/check.js';
import { openFeed } from '../../dist/feeds/open.js';
import { tempDir } from '../support/harness.js';
import { extensions, idsIn, itemsOf, range, readFeed, runtime, writeFeed } from './support.js';

const fileNamed = (name, content = undefined) => {
  const path = join(tempDir(), name);
  if (content !== undefined) writeFileSync(path, content);
  return path;
};
const textOf = async (name, items, before = undefined, options = {}) => {
  const path = fileNamed(name, before);
  await writeFeed({ path, ...options }, items, { step: 1 });
  return readFileSync(path, 'utf8');
};

describe.each(extensions)('%s', (extension) => {
  test('is valid when empty, added to and overwritten, and leaves no other file', async () => {
    const folder = join(tempDir(), 'mes données');
    const path = join(folder, `items.${extension}`);
    await writeFeed(path, []);
    expect(await readFeed(path)).toEqual([]);
    await writeFeed(path, itemsOf(0, 6), { step: 2 });
    await writeFeed(path, itemsOf(6, 13), { step: 1 });
    expect(await idsIn(path)).toEqual(range(0, 13));
    const last = (await readFeed(path)).at(-1);
    expect([last.name, Number(last.f3)]).toEqual(['né "12"\n猫', 1]);
    await writeFeed({ path, overwrite: true, fields: ['name', 'id'] }, itemsOf(20, 21));
    expect((await readFeed(path)).map(Object.keys)).toEqual([['name', 'id']]);
    expect(readdirSync(folder)).toEqual([`items.${extension}`]);
  });

  test('gives back any text under any name', async () => {
    const text = fc
      .string({ unit: fc.constantFrom(...'ab ,;"\'\n\r\t<>&]\\à猫😀\u2028'), maxLength: 6 })
      .map((s) => `x${s}`);
    const run = fc.array(fc.dictionary(text, text, { minKeys: 1, maxKeys: 3 }), { maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(run, run, async (first, second) => {
        const path = fileNamed(`items.${extension}`);
        for (const items of [first, second]) await writeFeed(path, items, { step: 2 });
        const filled = (item) => Object.fromEntries(Object.entries(item).filter(([, value]) => value));
        expect((await readFeed(path)).map(filled)).toEqual([...first, ...second]);
      }),
      { seed: 1, numRuns: 15 },
    );
  });

  test('refuses a file that it cannot read, and leaves it as it was', async () => {
    const content = Buffer.from('\ufeffid\n1\n'.repeat(200), 'utf16le');
    const path = fileNamed(`items.${extension}`, content);
    await expect(checkFeeds([{ path }], runtime())).rejects.toThrow(/Cannot add to .*items.*use -O/);
    await expect(writeFeed(path, itemsOf(0, 1))).rejects.toMatchObject({ name: 'UsageError' });
    expect(readFileSync(path)).toEqual(content);
  });
});

const rich = {
  date: new Date(0),
  big: 2n ** 60n + 1n,
  bytes: Buffer.from('hi'),
  tags: new Set(['a']),
  deep: { map: new Map([['k', 1n]]) },
  none: null,
  yes: true,
};

test('JSON carries every type that an item may hold', async () => {
  expect(JSON.parse(await textOf('a.jsonl', [rich]))).toEqual({
    date: '1970-01-01T00:00:00.000Z',
    big: '1152921504606846977',
    bytes: 'aGk=',
    tags: ['a'],
    deep: { map: { k: 1 } },
    none: null,
    yes: true,
  });
});

test('JSON and XML are valid after every write', async () => {
  for (const path of [fileNamed('a.json'), fileNamed('a.xml')]) {
    const feed = await openFeed({ path }, runtime());
    await feed.write(itemsOf(0, 2));
    expect(await idsIn(path)).toEqual([0, 1]);
    await feed.close();
  }
});

test.each([
  ['a.json', '\ufeff[\r\n  {"id": 1}\r\n]\r\n', '\ufeff[\r\n  {"id": 1},\n{"id":2}\n]\n'],
  ['a.json', '[ ]', '[\n{"id":2}\n]\n'],
  ['a.json', ' \n', '[\n{"id":2}\n]\n'],
  ['a.json', `[1]${' '.repeat(20)}`, `[1,\n{"id":2}\n]${'\n'.repeat(9)}`],
  ['a.jsonl', '{"id":1}', '{"id":1}\n{"id":2}\n'],
  ['a.xml', '<!-- <a> --><rows a="1"/>', '<!-- <a> --><rows a="1">\n<item><id>2</id></item>\n</rows>\n'],
  ['a.xml', '<rows>à</rows >', '<rows>à\n<item><id>2</id></item>\n</rows>\n'],
  ['a.csv', '\ufeffname;id\r\n"a;b";1', '\ufeffname;id\r\n"a;b";1\r\n;2\r\n'],
  ['a.csv', '\n"a\nb",c\n5" nail,""""\n\nshort', '\n"a\nb",c,id\n5" nail,"""",\n\nshort,,\n,,2\n'],
])('adds to %s as another program saved it: %j', async (name, before, after) => {
  expect(await textOf(name, [{ id: 2 }], before)).toBe(after);
});

test.each([
  ['a.json', '[{"id":1},', 'no closing ]'],
  ['a.json', '[1,\n]', 'a comma'],
  ['a.csv', 'sep=;\nid;name\n', 'sep= line'],
  ['a.json', '{"id":1}', 'not a JSON list'],
  ['a.jsonl', '[\n{"id":1}\n]', 'holds a JSON list'],
  ['a.xml', '<items><item></item>', 'does not end with </items>'],
  ['a.xml', '<?xml version="1.0" encoding="ISO-8859-1"?><a/>', 'ISO-8859-1'],
  ['a.csv', 'id\n"1\n', 'row 2 has a quote'],
  ['a.csv', 'My shop,\nid,name\n', 'as a title does'],
  ['a.csv', 'Kettle,19.99\n', 'first row holds values'],
  ['a.csv', 'My shop\nid,name\n', 'row 2 has 2 cells'],
  ['a.csv', 'My shop\nid;name\n', 'row 2 has 2 cells'],
  ['a.csv', Buffer.from('id\nné\n', 'latin1'), 'not UTF-8'],
  ['a.jsonl.gz', gzipSync('{"id":1}\n').subarray(0, 15), 'not a whole gzip'],
])('says why it cannot add to %s (%#)', async (name, before, why) => {
  await expect(textOf(name, [{ id: 2 }], before)).rejects.toThrow(why);
});

test.each([
  ['Unit Price, NAME\r\n2,a\r\n', '3.5,1.5\r\n'],
  ['name;unit_price\nKettle;19,99\n', '1.5;"3,5"\n'],
  ['name;unit_price\nKettle;19.99\n', '1.5;3.5\n'],
])('adds under the same columns of %j, with numbers as it has them', async (before, added) => {
  expect(await textOf('a.csv', [{ name: '1.5', unitPrice: 3.5 }], before)).toBe(before + added);
});

test('CSV leaves phone numbers and signed amounts as they are, and nothing that could run', async () => {
  const safe = ['+44 20 7946 0000', '+1 (555) 123-4567 ext. 8', '-3.5%', '-$5.00', '-12.50 zł', '-USD 5', '-1e-7', '-'];
  const unsafe = ["-2+3+cmd|' /C calc'!A0", '+SUM (1)', '-1-SUM(1)', '-A$1', '+1-A1', "'+44"];
  const text = await textOf(
    'a.csv',
    [...safe, ...unsafe].map((a) => ({ a })),
  );
  expect(text.trimEnd().split('\n')).toEqual(['a', ...safe, ...unsafe.map((one) => `'${one}`)]);
});

test('CSV keeps formulas as text, in cells and in the header, and leaves numbers alone', async () => {
  const values = ['=1+1', '+A1', '-2+3', '@SUM(A1)', '\t=1', ' =1', 'a;=1', '-5.5', -5, '', ['a']];
  const items = values.map((value) => ({ '=h': value }));
  const text = await textOf('a.csv', items, "'=h\n");
  expect(text).toBe(`'=h\n'=1+1\n'+A1\n'-2+3\n'@SUM(A1)\n"'\t=1"\n' =1\n"a;=1"\n-5.5\n-5\n""\n"[""a""]"\n`);
});

test('CSV takes late columns in a large file without copying it for each', async () => {
  const path = fileNamed('a.csv');
  const items = range(0, 60).map((id) => ({ id, text: 'x'.repeat(id === 0 ? 12e6 : 1), [`c${id}`]: id }));
  const feed = await openFeed({ path }, runtime());
  for (const item of items) await feed.write([item]);
  expect(readFileSync(path, 'utf8').split('\n').length).toBeLessThan(10);
  await feed.close();
  const lines = readFileSync(path, 'utf8').trimEnd().split('\n');
  expect(lines.map((line) => line.split(',').length)).toEqual(Array(61).fill(62));
  expect(lines.at(-1)).toBe(`59,x${','.repeat(60)}59`);
});

test('a rewritten file keeps its permissions and the links to it', async () => {
  const [real, link] = [fileNamed('real.csv', 'a\n1\n'), fileNamed('link.csv')];
  chmodSync(real, 0o600);
  symlinkSync(real, link);
  await writeFeed(link, [{ b: 2 }]);
  expect([lstatSync(link).isSymbolicLink(), statSync(real).mode & 0o777]).toEqual([true, 0o600]);
  expect(readFileSync(real, 'utf8')).toBe('a,b\n1,\n,2\n');
});

test('XML nests, and holds names and characters that XML has no place for', async () => {
  expect(await textOf('a.xml', [{ prix: ['1', { é: null }], '2 "b"': 'a\0<\ud800' }])).toContain(
    '<item><prix><value>1</value><value><é></é></value></prix><field name="2 &#34;b&#34;">a\ufffd&lt;\ufffd</field></item>',
  );
});

test('Parquet types each column by all of its values, across runs too', async () => {
  const path = fileNamed('a.parquet');
  await writeFeed(path, [{ ...rich, price: 1, code: 7 }]);
  await writeFeed(path, [{ price: 1.5, code: 'A7', none: 3 }]);
  const [first, second] = await readFeed(path);
  expect(first).toEqual({
    ...rich,
    bytes: new Uint8Array([104, 105]),
    tags: ['a'],
    deep: { map: { k: 1 } },
    price: 1,
    code: '7',
  });
  expect(second).toMatchObject({ price: 1.5, code: 'A7', none: 3n, tags: null, date: null });
});

test('SQLite keeps the type of each value, and names that differ only in case', async () => {
  const path = fileNamed('a.sqlite');
  await writeFeed(path, [{ name: '007', Name: 1.5, yes: true, list: [1], 'a"); DROP TABLE items; --': null }, {}]);
  const rows = await readFeed(path);
  expect(rows[0]).toEqual({ name: '007', Name_2: 1.5, yes: 1, list: '[1]', 'a"); DROP TABLE items; --': null });
  expect(rows).toHaveLength(2);
});

test('XML names are those that parsers of every edition take', async () => {
  expect(await textOf('a.xml', [{ サイズ: 1, 'a-1.b': 2, 'サイズ・重量': 3, preț: 4 }])).toContain(
    '<サイズ>1</サイズ><a-1.b>2</a-1.b><field name="サイズ・重量">3</field><field name="preț">4</field>',
  );
});

test('a CSV feed with a NUL in a cell can be added to', async () => {
  expect(await textOf('a.csv', [{ a: 2 }], await textOf('a.csv', [{ a: 'x\0y' }]))).toBe('a\nx\0y\n2\n');
  await expect(textOf('a.csv', [{ a: 2 }], Buffer.from('a\n1\n', 'utf16le'))).rejects.toThrow('not UTF-8');
});

test('SQLite gives no two fields of an item one column', async () => {
  const path = fileNamed('a.sqlite');
  for (const _run of [1, 2]) await writeFeed(path, [{ name: 1, Name: 2, Name_2: 3, 'cut \ud83d': 4 }]);
  expect(await readFeed(path)).toEqual(Array(2).fill({ name: 1, Name_2: 2, Name_2_2: 3, 'cut \ufffd': 4 }));
});

test('Parquet has a column though no item has a field, and an empty file does not pass it on', async () => {
  const [blank, empty] = [fileNamed('a.parquet'), fileNamed('b.parquet')];
  await writeFeed(blank, [{}]);
  await writeFeed(empty, []);
  await writeFeed(empty, [{ a: 'x' }]);
  expect([await readFeed(blank), await readFeed(empty)]).toEqual([[{ item: null }], [{ a: 'x' }]]);
});
