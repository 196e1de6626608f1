import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filePipeline } from 'render-crawl';
import { expect, test } from 'vitest';
import { startFtp } from '../support/ftp.js';
import { site, tempDir } from '../support/harness.js';
import { startS3 } from '../support/s3.js';
import { through } from './support.js';

const hash = (name, text) => createHash(name).update(text).digest('hex');
const files = () =>
  site({
    '/': (_req, res) => res.writeHead(200, { 'set-cookie': 'id=1' }).end('page'),
    '/robots.txt': (_req, res) => res.end('User-agent: *\nDisallow: /private'),
    '/gone.pdf': (_req, res) => res.writeHead(404).end(),
    '/half.pdf': (_req, res) => res.writeHead(200, { 'content-length': 99 }).write('half', () => res.destroy()),
    '*': (_req, res, url) => res.end(`bytes of ${url.pathname}`),
  });
const statuses = ({ items }) => items.flatMap((item) => item.files.map(({ status }) => status));

test('downloads each URL once as its page would, and leaves out what fails', async () => {
  const [server, store] = [await files(), tempDir()];
  const bad = ['gone.pdf', 'half.pdf', '/private.pdf', 'file:///etc/hostname', 'http://'];
  const { items, stats } = await through(
    [filePipeline({ store })],
    [
      { fileUrls: ['a.PDF?v=1', ...bad, null] },
      { fileUrls: { url: '/a.PDF?v=1#page=2' } },
      { fileUrls: 'data:text/csv,a%2Cb' },
      {},
    ],
    // A probe of the host would ask for the good file again.
    { server, settings: { maxOutage: 0 } },
  );
  const url = server.url('/a.PDF?v=1');
  const file = {
    url,
    path: `full/${hash('sha1', url)}.pdf`,
    checksum: hash('sha256', 'bytes of /a.PDF'),
    size: 15,
    status: 'downloaded',
  };
  expect(items.map((item) => item.files)).toEqual([[file], [file], [expect.objectContaining({ size: 3 })], []]);
  expect(readFileSync(join(store, file.path), 'utf8')).toBe('bytes of /a.PDF');
  expect(readdirSync(store, { recursive: true })).toHaveLength(3);
  expect(server.requests.filter(({ path }) => path === '/a.PDF?v=1')).toMatchObject([
    { headers: { referer: server.url(), cookie: 'id=1' } },
  ]);
  expect([server.hits('/private.pdf'), stats['files.failed'], stats.errors]).toEqual([0, bad.length, 0]);
});

test.each([
  ['disk', tempDir],
  ['S3', async () => (await startS3()).url('files')],
  ['FTP', async () => (await startFtp()).url('files')],
])('a file on %s is fresh for the next crawl', async (_name, location) => {
  const [server, pipeline] = [await files(), filePipeline({ store: await location() })];
  const crawl = async () => (await through([pipeline], [{ fileUrls: ['/a.zip'] }], { server })).items[0].files[0];
  const first = await crawl();
  expect([first.status, await crawl(), server.hits('/a.zip')]).toEqual([
    'downloaded',
    { ...first, status: 'fresh' },
    1,
  ]);
});

test('a file is fetched again after 90 days, from the HTTP cache if that has it', async () => {
  const [server, store] = [await files(), tempDir()];
  const settings = { workDir: tempDir(), cache: { enabled: true } };
  const crawl = () => through([filePipeline({ store })], [{ fileUrls: ['/a.zip'] }], { server, settings });
  const path = join(store, (await crawl()).items[0].files[0].path);
  for (const [days, status] of [
    [89, 'fresh'],
    [91, 'cached'],
  ]) {
    utimesSync(path, new Date(), new Date(Date.now() - days * 24 * 3600_000));
    expect(statuses(await crawl())).toEqual([status]);
  }
  expect(readFileSync(path, 'utf8')).toBe('bytes of /a.zip');
});

test('a path function sees the item, cannot leave the store, and cannot mix up two files', async () => {
  const [server, outer] = [await files(), tempDir()];
  const store = join(outer, 'store');
  const path = ({ item }) => `${item.title}.pdf`;
  const pipeline = filePipeline({ store, path, urlsField: 'link', resultsField: 'saved', requireOne: true });
  const titles = ['a/Who? Me', 'a/Who? Me', '../out', '/out', 'x'.repeat(300), 'con'];
  const { items, stats } = await through(
    [pipeline],
    titles.map((title, n) => ({ title, link: `/${n}` })),
    { server },
  );
  const paths = items.map(({ saved }) => saved[0].path);
  expect(paths).toEqual(['a/Who_ Me.pdf', expect.stringMatching(/^a\/Who_ Me-\w{8}\.pdf$/), '_con.pdf']);
  expect(paths.map((one) => readFileSync(join(store, one), 'utf8'))).toEqual([
    'bytes of /0',
    'bytes of /1',
    'bytes of /5',
  ]);
  expect([stats['items.dropped.noFiles'], readdirSync(outer)]).toEqual([3, ['store']]);
});

test("a path that has another URL's file, or one of unknown origin, is not taken for this URL's", async () => {
  const [server, store] = [await files(), tempDir()];
  const pipeline = filePipeline({ store, path: ({ item }) => `${item.title}.pdf` });
  async function crawl(title, link) {
    const [{ path, status }] = (await through([pipeline], [{ title, fileUrls: [link] }], { server })).items[0].files;
    expect(readFileSync(join(store, path), 'utf8')).toBe(`bytes of ${link}`);
    return `${path.replace(/-\w{8}/, '-suffix')} ${status}`;
  }
  writeFileSync(join(store, 'same.pdf'), 'bytes of /same');
  writeFileSync(join(store, 'other.pdf'), 'of unknown origin');
  for (const status of ['downloaded', 'fresh']) {
    expect(await crawl('report', '/may')).toBe(`report.pdf ${status}`);
    expect(await crawl('report', '/june')).toBe(`report-suffix.pdf ${status}`);
    expect(await crawl('same', '/same')).toBe(`same.pdf ${status}`);
    expect(await crawl('other', '/other')).toBe(`other-suffix.pdf ${status}`);
  }
  expect(readFileSync(join(store, 'other.pdf'), 'utf8')).toBe('of unknown origin');
});

test('a misspelt option is named', () => {
  expect(() => filePipeline({ store: 'a', expire: 1 })).toThrow("Did you mean 'expires'?");
});
