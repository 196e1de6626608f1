import { csvRows, fromSitemap, fromUrlList } from 'render-crawl';
import { expect, test } from 'vitest';
import { MAX_RECORD_LENGTH } from '../../dist/sources/lines.js';
import { site } from '../support/harness.js';
import { drain, file } from './support.js';

const endless = 'x'.repeat(MAX_RECORD_LENGTH + 200_000);
const many = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');

test.each([
  ['a line', fromUrlList, 'a.txt', `http://a.test/1\nhttp://a.test/${endless}`],
  ['a row', csvRows, 'a.csv', `url,note\nhttp://a.test/1,short\nhttp://a.test/2,"${endless}"`],
  [
    'an XML record',
    fromSitemap,
    'a.xml',
    `<urlset><url><loc>http://a.test/1</loc></url><url><loc>${endless}</loc></url></urlset>`,
  ],
])('%s over the limit is refused by name, after what came before it', async (_, read, name, content) => {
  const path = file(name, content);
  const { error, paths } = await drain((crawl) => read(path, crawl));
  expect(error.message).toContain(name);
  expect(error.message).toContain(String(MAX_RECORD_LENGTH));
  expect(error.message.length).toBeLessThan(500);
  expect(paths).toEqual(['/1']);
});

test('a sitemap is read up to its limit of entries', async () => {
  const path = file('s.txt', `${'-\n'.repeat(999_999)}http://a.test/last\nhttp://a.test/over`);
  const { error, paths } = await drain((crawl) => fromSitemap(path, crawl));
  expect(paths).toEqual(['/last']);
  expect(error.message).toContain('over the limit of 1000000 entries');
});

test('a source that leads to too many sitemaps is refused before any is fetched', async () => {
  const server = await site({});
  const path = file(
    'robots.txt',
    many(100_001, (n) => `Sitemap: ${server.origin}/${n}.xml`),
  );
  const { error, stats } = await drain((crawl) => fromSitemap(path, crawl));
  expect(error.message).toContain('over 100000 sitemaps');
  expect(stats.requests).toBeUndefined();
});
