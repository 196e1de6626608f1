import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findBrowser } from 'render-crawl';
import { stories } from '../../demo/stories.js';
import { keptRow, rowsIn, writeDataset } from '../support/dataset.js';
import { startXvfb, whyNoXvfb } from '../support/xvfb.js';
import { ASSETS, expect, test } from './fixtures.js';

const slugs = (rows) => rows.map(({ url }) => /([\w-]+)\.jpg$/.exec(url)[1]).sort();
const pictures = (store) =>
  readdirSync(join(store, 'full'), { recursive: true }).filter((file) => file.endsWith('.jpg'));

test('npm start leaves the dogs and cats, and a second run changes nothing', async ({ npmStart, folder }) => {
  test.skip(!existsSync(ASSETS), 'needs ../shared/assets: the model and the photos');
  const store = join(folder, 'dataset');
  const drawing = keptRow(0, null, { url: 'http://127.0.0.1:1/drawings/friday.jpg' });
  writeDataset(store, { kept: [drawing], files: { [`full/${drawing.file_name}`]: 'left by a run with no photos' } });

  const first = await npmStart(['--stats', 'stats.json'], { RENDER_CRAWL_ASSETS: ASSETS }).done;
  expect(first.code, first.output).toBe(0);
  const kept = rowsIn(store, 'full/metadata.jsonl');
  expect(slugs(kept.filter((row) => row.label === 'cat'))).toEqual(['chelsea', 'dinner-is-late']);
  expect(slugs(kept.filter((row) => row.label === 'dog'))).toEqual(['first-walk', 'welcome-home']);
  expect(pictures(store)).toHaveLength(kept.length);
  const rejected = rowsIn(store, 'rejected.jsonl');
  expect(slugs([...kept, ...rejected])).toEqual(stories.map(({ slug }) => slug).sort());
  expect(slugs(rejected.filter((row) => row.duplicate_of))).toEqual(['encore']);
  const names = rowsIn(store, 'items.jsonl').map(({ name }) => name);
  expect(names.sort()).toEqual(stories.map(({ title }) => title).sort());
  expect(JSON.parse(readFileSync(join(folder, 'stats.json'), 'utf8'))['actions.retried']).toBeGreaterThan(0);
  for (const word of [/kept/i, /dropped/i, /retr/i, /report\.html/]) expect(first.output).toMatch(word);

  const second = await npmStart([], { RENDER_CRAWL_ASSETS: ASSETS }).done;
  expect(second).toMatchObject({ code: 0, output: expect.stringContaining('left from an earlier run') });
  expect(
    rowsIn(store, 'full/metadata.jsonl')
      .map((row) => row.sha256)
      .sort(),
  ).toEqual(kept.map((row) => row.sha256).sort());
});

test('with no assets it stores drawings, and says that the filter is off', async ({ npmStart, folder }) => {
  const { code, output } = await npmStart().done;
  expect(code, output).toBe(0);
  expect(output).toMatch(/label filter is OFF[\s\S]*To turn it on.*RENDER_CRAWL_ASSETS/);
  const kept = rowsIn(folder, 'dataset/full/metadata.jsonl');
  expect(slugs(kept)).toEqual(stories.flatMap(({ slug, repost }) => (repost ? [] : slug)).sort());
  expect(pictures(join(folder, 'dataset')).sort()).toEqual(kept.map((row) => row.file_name).sort());
});

test("it leaves a dataset of the user's own alone", async ({ npmStart, folder }) => {
  const store = writeDataset(join(folder, 'dataset'), { kept: [keptRow(0)] });
  expect(await npmStart().done).toMatchObject({ code: 2, output: expect.stringContaining('Move or delete it') });
  expect(rowsIn(store, 'full/metadata.jsonl')).toEqual([keptRow(0)]);
});

test('--headed opens a real window', async ({ npmStart }) => {
  const reason = whyNoXvfb();
  test.skip(Boolean(reason), reason);
  const display = await startXvfb();
  try {
    const browser = await findBrowser({ headed: true }).catch((error) => error);
    test.skip(browser instanceof Error, `needs a browser that can open a window: ${browser.message}`);
    expect(display.titles()).toEqual([]);
    const { done } = npmStart(['--headed', '-s', 'maxPages=3'], {
      ...display.env,
      RENDER_CRAWL_BROWSER: browser.executable,
    });
    const titles = new Set();
    const watch = setInterval(() => titles.add(display.titles().join()), 200);
    const { code, output } = await done.finally(() => clearInterval(watch));
    expect(code, output).toBe(0);
    expect([...titles].join(), output).toContain('Shoebox');
  } finally {
    await display.close();
  }
});

test('--serve shows a person the gallery, with its consent, scroll and failing button', async ({ npmStart, page }) => {
  const { printed } = npmStart(['--serve']);
  await expect.poll(printed).toContain('Ctrl-C');
  await page.setViewportSize({ width: 600, height: 700 });
  await page.goto(/gallery is at (\S+)/.exec(printed())[1]);
  await expect(page.locator('.card')).toHaveCount(6);
  await expect(page.locator('.card').last().locator('img')).toHaveCount(0);
  await page.getByRole('button', { name: 'Accept' }).click();
  await expect(async () => {
    await page.keyboard.press('End');
    expect(await page.locator('.card').count()).toBe(stories.length);
  }).toPass({ intervals: [100] });

  await page.getByText('The first walk').click();
  await page.locator('#develop').click();
  await expect(page.getByRole('alert')).toBeVisible();
  await page.locator('#develop').click();
  await expect(page.locator('.gallery img')).toHaveJSProperty('naturalWidth', 960);
  await page.getByRole('link', { name: 'Credits' }).click();
  await expect(page.getByRole('row')).toHaveCount(stories.length);
});
