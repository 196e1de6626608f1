import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { blobs, keptRow, rejectedRow, writeDataset } from '../support/dataset.js';
import { expect, renderCrawl, test } from './fixtures.js';

async function openReport(page, store) {
  expect(await renderCrawl('dataset', 'report', store)).toMatchObject({ code: 0 });
  await page.goto(pathToFileURL(join(store, 'report.html')).href);
}

async function withFiles(kept) {
  const { file } = await blobs(1);
  return Object.fromEntries(kept.map((row) => [`full/${row.file_name}`, file]));
}

const widths = (images) => images.evaluateAll((all) => all.map((image) => image.naturalWidth));
test.use({ offline: true });

test('shows sheets by score, near misses, histograms and drop reasons, from disk alone', async ({ page, folder }) => {
  const kept = [0.6, 0.9, 0.75].map((score, n) => keptRow(n, 'dog', { score })).concat(keptRow(3, 'chat #1 100%'));
  const rejected = [
    rejectedRow(10, 'label', { score: 0.42, preview: 'previews/near.jpg' }),
    rejectedRow(11, 'label', { score: 0.01 }),
    rejectedRow(12, 'duplicate', { duplicate_of: kept[0].url }),
  ];
  const thumb = { [`thumbs/small/${kept[1].id}.jpg`]: (await blobs(1, 110)).file };
  const files = { ...(await withFiles(kept)), ...thumb, 'previews/near.jpg': (await blobs(2, 80)).file };
  const manifest = { thresholds: { dog: 0.5, bird: 0.5 }, thumbs: ['small'] };
  await openReport(page, writeDataset(join(folder, 'my pëts'), { kept, rejected, files, manifest }));

  const dog = page.getByRole('region', { name: 'dog' });
  await expect(dog.locator('.keeps b')).toHaveText(['0.90', '0.75', '0.60']);
  await expect(dog.locator('.misses b')).toHaveText(['0.42']);
  await expect(dog.getByTitle('0.40 to 0.45: 0 kept, 1 dropped')).toBeVisible();
  await expect(page.getByRole('region', { name: 'bird' })).toContainText('0 kept');
  await expect.poll(() => widths(page.locator('img'))).toEqual([110, 128, 128, 80, 128]);
  await expect(page.locator('summary')).toHaveText([/no label2/, /duplicate1/]);
  await page.getByText('duplicate').click();
  await expect(page.getByText(`same as ${kept[0].url}`)).toBeVisible();
  await page.getByLabel('Show').selectOption('worst');
  await expect(dog.locator('.keeps b')).toHaveText(['0.60', '0.75', '0.90']);
});

test("a page's text stays text", async ({ page, folder }) => {
  const markup = '</script><!--<h1 id="stray">"\'&amp;';
  const kept = [keptRow(0, 'dog', { alt: markup, page_url: 'javascript:void 0' })];
  const rejected = [rejectedRow(1, markup, { url: 'data:text/html,x', detail: markup })];
  await openReport(page, writeDataset(folder, { kept, rejected, files: await withFiles(kept) }));
  await expect(page.locator('img')).toHaveAttribute('alt', markup);
  await expect(page.locator('summary span')).toHaveText(markup);
  await expect(page.locator('#stray, a[href^="javascript"], a[href^="data"]')).toHaveCount(0);
});

test('50,000 pictures can all be reached, with one page of them in the document', async ({ page, folder }) => {
  const kept = Array.from({ length: 50_000 }, (_, n) => keptRow(n, n % 5 ? 'dog' : 'cat'));
  await openReport(page, writeDataset(folder, { kept }));
  await expect(page.locator('dd').first()).toHaveText('50,000');
  await expect(page.locator('figure')).toHaveCount(72);
  await page.getByLabel('Label', { exact: true }).selectOption('dog');
  await page.getByLabel('Page', { exact: true }).fill('9999');
  await page.keyboard.press('Enter');
  await expect(page.locator('figure')).toHaveCount(40_000 % 180);
  await expect(page.getByRole('button', { name: 'Next' })).toBeDisabled();
  await page.getByLabel('Search').fill('PICTURE 49999');
  await expect(page.locator('img')).toHaveAttribute('alt', 'picture 49999');
});
