import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import iconv from 'iconv-lite';
import { csvRows, fromFeed, fromSitemap, xmlNodes } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { escapeFormula } from '../../dist/feeds/formats/csv-formulas.js';
import { splitTsv } from '../../dist/sources/tsv.js';
import { readUrlFile } from '../../dist/sources/url-file.js';
import { page, seeded } from '../select/support.js';
import { needsShared, shared } from '../support/harness.js';
import { drain, file } from './support.js';

async function read(name, content, options) {
  const rows = [];
  for await (const row of readUrlFile(file(name, content), options)) rows.push(row);
  return rows;
}
const quiet = { warn() {} };

describe('a file of URLs', () => {
  const [a, b] = ['https://a.example/1,2', 'https://b.example/'];
  const csv = `url,caption\n"${a}",café\n${b},"x, y"\n`;

  test.each([
    ['plain.csv', csv],
    ['mark.csv', `\ufeff${csv.replaceAll('\n', '\r\n')}`],
    ['utf16.txt', iconv.encode(`Caption\tURL\r\ncafé\t${a}\r\nx, y\t${b}`, 'utf-16le', { addBOM: true })],
    ['legacy.csv', csv.replaceAll('\n', '\r')],
    ['excel é.csv', `sep=;\nMy links;\n;\n Image URL ; CAPTION \n ${a} ; café\n;\nb.example;x, y\n`],
    ['packed.csv.gz', gzipSync(csv)],
    ['lines.jsonl', `{"URL":"${a}","caption":"café"}\n\n{"caption":"x, y","link":"${b}"}`],
    [
      'list.json',
      JSON.stringify(
        [
          { url: a, caption: 'café' },
          { url: b, caption: 'x, y' },
        ],
        null,
        2,
      ),
    ],
  ])('%s', async (name, content) => {
    expect((await read(name, content, quiet)).map(({ url, fields }) => [url, fields])).toEqual([
      [a, { caption: 'café' }],
      [b, { caption: 'x, y' }],
    ]);
  });

  test.each([
    ['urls.txt', `My links\n# a comment\n\n  ${a}  \nB.example # mine\n`],
    ['pasted.jsonl', `# mine\n{"url":"${a}",}\n{"url":"${b}"},\n`],
    ['one-column.csv', `URL\n${a}\n"${b}"\n`],
    ['quoted.csv', `"${a}"\n${b}\n`],
    ['list.json', JSON.stringify([a, b])],
    ['pasted.json', `// mine\n[{"url":"${a}"},{"url":"${b}"},]\n`],
    ['commas.txt', `${a},\n${b},\n`],
    ['noted.txt', `${a}\u200b\n${b}\tmy note\n`],
    ['dashes.txt', `${a} - kettle\n${b} – lamp\n`],
    ['logos.csv', `name,logo,website\nA,${b}a.png,\nB,${b}b.png,"${a}"\nC,${b}c,b.example\n`],
    ['source.csv', `Source,${b}about,\nname,logo,website\nB,${b}b,"${a}"\nC,${b}c,${b}\n`],
    ['logos.jsonl', `{"logo":"${b}a"}\n{"logo":"${b}b","Company URL":"${a}"}\n{"company url":"${b}"}`],
    ['bare.tsv', `"open" sign\t${a}\t"cut short\na 12" record\t${b}\tx\n`],
    ['photos.csv', 'photo,page\ncat.jpg,"a.example/1,2"\ndog.jpg,b.example/\n'],
  ])('%s', async (name, content) => {
    expect((await read(name, content, quiet)).map(({ url }) => url)).toEqual([a, b]);
  });

  test.each([
    'id,url,image_url\n1,PAGE,IMAGE',
    'link,additional_image_link,image_link\nPAGE,PAGE/2.jpg,IMAGE',
    'photo_url,photo_image_url\nPAGE,IMAGE',
    'Thumbnail,OriginalURL,LandingURL\nPAGE/t.jpg,IMAGE,PAGE',
    'image,url\ncat.jpg,IMAGE',
    'PAGE,IMAGE',
    '{"url":"PAGE","imageUrls":[{"url":"IMAGE"}]}',
  ])('takes the images of %j', async (content) => {
    const text = content.replaceAll('PAGE', b).replace('IMAGE', `${b}cat.jpg`);
    expect(await read('x.csv', text, { images: true })).toMatchObject([{ url: `${b}cat.jpg` }]);
  });

  test('keeps the digits of a long id, in JSON and in Parquet', async () => {
    const id = '1234567890123456789';
    const columnData = [
      { name: 'URL', data: [a, null, b], type: 'STRING' },
      { name: 'ID', data: [BigInt(id), 1n, 7n], type: 'INT64' },
    ];
    const records = [`{"url":"${a}","id":${id}}`, `{"url":"${b}","id":7}`];
    const zipped = { codec: 'GZIP', compressors: { GZIP: gzipSync } };
    const tables = [{}, zipped].map((options) =>
      Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: 2, ...options })),
    );
    for (const content of [records.join('\n'), `[${records}]`, ...tables]) {
      expect(await read('list', content, quiet)).toMatchObject([
        { url: a, fields: { id } },
        { url: b, fields: { id: 7 } },
      ]);
    }
  });

  test('keeps a space in the name of a file', async () => {
    expect(await read('x.txt', `${b}A - b.pdf`)).toMatchObject([{ url: `${b}A%20-%20b.pdf` }]);
  });

  test('finds the column with no header, gives line numbers, and picks http for this machine', async () => {
    expect(await read('x.csv', `1,"two\nlines",${b}\n\n2,c,localhost:3000/x`)).toEqual([
      { url: b, fields: { column1: '1', column2: 'two\nlines' }, line: 1 },
      { url: 'http://localhost:3000/x', fields: { column1: '2', column2: 'c' }, line: 4 },
    ]);
  });

  test('names the line of a row with no URL, and skips it if there is someone to tell', async () => {
    const content = `${a}\nftp://c.example/\n${b}`;
    await expect(read('u.txt', content)).rejects.toThrow(/u.txt: Line 2 has no web URL: "ftp:/);
    const said = [];
    expect(await read('u.txt', content, { warn: (message) => said.push(message) })).toHaveLength(2);
    expect(said).toEqual([expect.stringMatching(/Line 2.*skipped/)]);
  });

  test.each([
    ['empty.txt', '', /has no URLs/],
    ['book.xlsx', 'PK\x03\x04', /Save it as CSV/],
    ['open.csv', `url,caption\n${b},ok\n${b},"never\n${b},x`, /line 3 has a quote that is never closed/],
    ['two.json', `["${a}"] ["${b}"]`, /not valid JSON/],
    ['two.txt', `${a} ${b}\n`, /Line 1 has more than one web URL/],
    ['commas.txt', `${b}1,${b}2\n`, /Line 1 has more than one web URL/],
    ['space.txt', `${b}1 kettle\n`, /Line 1 has a space in its URL/],
    ['two.csv', `shop_url,blog_url\n${b}1,${b}2\n`, /"shop_url" and "blog_url" both hold URLs/],
    ['cut.csv', `url,n\n${a},5\n`, /Line 2 has more cells than the header/],
    ['lone.tsv', `${b}\t"cut\n${b}\tdog\n${b}\t12"\n`, /line 1 has a quote that takes in the rows/],
    ['lone.csv', `url,n\n${b},"a cut\n${b},12"\n`, /line 2 has a quote that takes in the rows/],
    ['ansi.csv', iconv.encode(csv, 'cp1252'), /Line 2 is not UTF-8/],
    ['cut.parquet', 'PAR1 and no more', /cannot be read as Parquet/],
    ['map.xml', '<urlset/>', /fromSitemap/],
  ])('refuses %s', async (name, content, message) => {
    await expect(read(name, content)).rejects.toMatchObject({
      name: 'UsageError',
      message: expect.stringMatching(message),
    });
  });

  test('any content gives web URLs or an error of ours', async () => {
    const bits = fc.constantFrom(a, 'b.example', 'url', 'sep=', ...',;\t|"\'\n\r{}[]:#< \0é\x1f\x8b');
    await fc.assert(
      fc.asyncProperty(fc.array(bits, { maxLength: 20 }), fc.constantFrom('f.csv', 'f.txt'), (parts, name) =>
        read(name, Buffer.from(parts.join(''), 'latin1'), quiet).then(
          (rows) => rows.every(({ url }) => /^https?:/.test(url)),
          (error) => error.name === 'UsageError',
        ),
      ),
      seeded(300),
    );
  });
});

describe('feeds of records', () => {
  test("reads Scrapy's samples", async (context) => {
    needsShared(context);
    const sample = (name) => shared('conformance/scrapy-samples/feeds', `feed-sample${name}`);
    const values = async (name, options) =>
      (await drain((crawl) => csvRows(sample(name), crawl, options))).values.map(({ value }) => value);
    expect(await values('3.csv')).toEqual(['foobar', 'únícódé‽', 'foo\nbar', '']);
    expect(await values('6.csv', { quote: "'" })).toEqual(['foobar', 'únícódé‽', 'foo\nbar', '']);
    expect(await values('4.csv', { encoding: 'latin1' })).toEqual(['test', 'ñáéó']);
    expect(await values('5.csv', { encoding: 'cp852' })).toEqual(['test', '╚╩╩╩══╗']);
    const products = await drain((crawl) => xmlNodes(sample('1.xml'), crawl, { tag: 'product' }));
    expect(products.values[0].extract({ id: '@id', price: 'price' })).toEqual({ id: '17685', price: '28.00' });
    const items = await drain((crawl) => xmlNodes(sample('2.xml'), crawl, { tag: 'item' }));
    expect(items.values[0].xpath('x:price/text()', { namespaces: { x: 'http://base.google.com/ns/1.0' } }).get()).toBe(
      '69',
    );
    expect([products.error, items.error]).toEqual([undefined, undefined]);
    expect((await drain((crawl) => fromFeed(sample('2.xml'), crawl))).paths[0]).toBe('/product.asp?P_ID=1602');
  });

  test('finds the header under a title, and loses no cell', async () => {
    const { values } = await drain((crawl) =>
      csvRows(file('p.csv', 'Prices, March\n\nSKU;Price;Price\n1;1,50;2\n2;2,50;3;4\n3\n'), crawl),
    );
    expect(values).toEqual([
      { sku: '1', price: '1,50', column3: '2' },
      { sku: '2', price: '2,50', column3: '3', column4: '4' },
      { sku: '3', price: '' },
    ]);
    expect(values[0].SKU).toBe('1');
  });

  test.each([
    [',price\n0,5\n1,6\n', { column1: '0', price: '5' }],
    ['Exported:,today,\nsku,name,price\n0,a,5\n1,b,6\n', { sku: '0', name: 'a', price: '5' }],
  ])('finds the header of %j', async (content, first) => {
    expect((await drain((crawl) => csvRows(page(content), crawl))).values).toEqual([first, expect.anything()]);
  });

  test.each([
    ['sku,weight,price\n,kg,$\n0,1,5\n', /line 2 looks like units/],
    ['sku,price\n0,5\nTotal,5\n', /line 3 looks like a total/],
    ['', /has no header and no rows/],
  ])('warns of %j', async (content, warning) => {
    expect((await drain((crawl) => csvRows(file('p.csv', content), crawl))).said).toMatch(warning);
  });

  test('refuses a header of two rows', async () => {
    const { error } = await drain((crawl) => csvRows(file('p.csv', 'Details,,Values\nsku,name,price\n0,a,5\n'), crawl));
    expect(error.message).toMatch(/no name for column 2.*line 2/);
  });

  test("an entry's link follows each xml:base above it, and its own elements win over an extension's", async () => {
    const atom = `<feed xml:base="https://a.example/blog/">
      <entry><media:title>picture</media:title><title>post</title><link href="1"/></entry>
      <entry xml:base="2024/"><link xml:base="may/" href="2"/></entry></feed>`;
    const { values } = await drain((crawl) => fromFeed(page(atom), crawl));
    expect(values.map(({ url, meta }) => [url, meta.title])).toEqual([
      ['https://a.example/blog/1', 'post'],
      ['https://a.example/blog/2024/may/2', undefined],
    ]);
  });

  test("reads a sitemap that was copied with a browser's note above it", async () => {
    const saved = file(
      'map.xml',
      'The tree is shown below.\n<urlset><url><loc>http://a.example/1</loc></url></urlset>',
    );
    expect((await drain((crawl) => fromSitemap(saved, crawl))).paths).toEqual(['/1']);
  });

  test('reads back any table that is written as CSV', async () => {
    const cell = fc.stringMatching(/^\w[\w ,;"\n]{0,8}\w$/);
    const tables = fc.sample(
      fc.tuple(fc.array(fc.record({ a: cell, b: cell, c: cell }), { minLength: 1 }), fc.constantFrom(',', ';', '\t')),
      seeded(100),
    );
    const { values } = await drain(async function* (crawl) {
      for (const [rows, delimiter] of tables) yield* csvRows(page(stringify(rows, { header: true, delimiter })), crawl);
    });
    expect(values).toEqual(tables.flatMap(([rows]) => rows));
  });

  test('gives back what a CSV feed guarded from a spreadsheet', async () => {
    const texts = ['=1+1', "'=1", "''-5", "'tis", '@me', '-5', ' =1', '- a list'];
    const content = stringify([['n', 'text'], ...texts.map((text) => [1, escapeFormula(text)])]);
    expect((await drain((crawl) => csvRows(page(content), crawl))).values.map(({ text }) => text)).toEqual(texts);
  });

  test('splits TSV in the same way wherever a chunk ends', () => {
    const texts = fc.string({ unit: fc.constantFrom(...'a "\t\n'), maxLength: 20 });
    fc.assert(
      fc.property(texts, fc.nat(20), (text, cut) => {
        const { rows, rest } = splitTsv(text.slice(0, cut), true);
        expect([...rows, ...splitTsv(`${rest}${text.slice(cut)}\n`, false).rows]).toEqual(
          splitTsv(`${text}\n`, false).rows,
        );
      }),
      seeded(3000),
    );
  });

  test('says which elements there are when the tag is not among them, and that a file is missing', async () => {
    expect((await drain((crawl) => xmlNodes(page('<shop><offer/></shop>'), crawl, { tag: 'product' }))).said).toMatch(
      /no <product>.*shop, offer/,
    );
    expect((await drain((crawl) => csvRows('no such.csv', crawl))).error.message).toMatch(
      /Cannot read no such.csv: there is no such file/,
    );
  });
});
