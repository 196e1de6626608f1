import { cpSync, existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { blobs, keptRow, rejectedRow, rowsIn, smallDataset, writeDataset } from '../support/dataset.js';
import { ASSETS, test as base, expect, startCommand } from './fixtures.js';

const test = base.extend({
  /** Starts `dataset review`. `stop` is Ctrl-C, and resolves with the exit code and the output. */
  async review({ folder, launchOptions }, use) {
    const started = [];
    await use(async (store: string) => {
      const app = startCommand(['dataset', 'review', store], folder, launchOptions);
      started.push(app);
      await expect.poll(app.printed, { timeout: 120_000 }).toContain('Ctrl-C');
      return { url: /http:\S+/.exec(app.printed())[0], stop: () => app.child.kill('SIGINT') && app.done };
    });
    for (const { child } of started) child.kill('SIGKILL');
    await Promise.all(started.map(({ done }) => done));
  },
});

/** Three dogs, a cat and a near miss. The least certain are 1, 4, 3, 2 and 0, in that order. */
async function pets(folder: string) {
  const store = join(folder, 'my pëts');
  const { kept, files } = await smallDataset(store, ['dog', 'dog', 'dog', 'cat']);
  for (const [n, score] of [0.99, 0.52, 0.9, 0.7].entries()) kept[n].score = score;
  const { file, fields } = await blobs(4);
  const { phash, signature, sha256, bytes } = fields;
  const path = `dropped/${keptRow(4).id}.jpg`;
  const stored = { path, width: 128, height: 128, format: 'jpeg', crop: [], bytes, sha256 };
  const rejected = [
    rejectedRow(4, 'label', { score: 0.4, phash, signature, preview: path, file: stored }),
    rejectedRow(5, 'http404'),
  ];
  writeDataset(store, {
    kept,
    rejected,
    files: { ...files, [path]: file },
    manifest: { thresholds: { dog: 0.5, cat: 0.5 } },
  });
  return store;
}

const tile = (page, n: number) => page.getByRole('option', { name: `picture ${n}`, exact: true });
const verdicts = (page) => page.locator('.tile b');
const keptIn = (store: string) =>
  rowsIn(store, 'full/metadata.jsonl')
    .map(({ alt, file_name }) => `${alt.slice(8)} ${file_name.split('/')[0]}`)
    .sort();

async function open(page, url: string) {
  await page.goto(url);
  await expect(page.getByRole('main')).toHaveAttribute('aria-busy', 'false');
}

test('keys keep, drop and relabel the least certain first, and a second run can undo them', async ({
  page,
  folder,
  review,
}) => {
  const store = await pets(folder);
  await open(page, (await review(store)).url);
  await expect(verdicts(page)).toHaveText(['dog', 'not dog', 'cat', 'dog', 'dog']);
  const large = page.getByRole('region', { name: 'Current image' }).getByRole('img');
  await expect(large).toHaveAttribute('alt', 'picture 1');
  await expect(large).toHaveJSProperty('naturalWidth', 128);
  expect((await large.boundingBox()).width).toBeGreaterThan(400);

  for (const key of ['d', 'k', '1', 'l']) await page.keyboard.press(key);
  await page.keyboard.type('dark wolf\n');
  await expect(verdicts(page)).toHaveText(['✕ dropped', '✓ dog', '✓ dog', '✓ dark wolf', 'dog']);
  await expect.poll(() => keptIn(store)).toEqual(['0 dog', '2 dark wolf', '3 dog', '4 dog']);
  await page.keyboard.press('z');
  await expect(tile(page, 2).locator('b')).toHaveText('dog');
  await expect(large).toHaveAttribute('alt', 'picture 2');

  const again = await review(store);
  await open(page, again.url);
  await expect(verdicts(page)).toHaveText(['dog', 'dog']);
  await page.keyboard.press('Control+z');
  await expect(large).toHaveAttribute('alt', 'picture 3');
  expect(await again.stop()).toMatchObject({ code: 0, output: expect.stringContaining('2 decided') });
  expect(keptIn(store)).toEqual(['0 dog', '2 dog', '3 cat', '4 dog']);
  for (const row of rowsIn(store, 'full/metadata.jsonl'))
    expect(existsSync(join(store, 'full', row.file_name))).toBe(true);

  await page.keyboard.press('d');
  await expect(page.getByRole('alert')).toContainText('Not saved');
  await expect(tile(page, 3).locator('b')).toHaveText('cat');
});

test("clicks decide on many at once, and two tabs see each other's decisions but undo their own", async ({
  page,
  context,
  folder,
  review,
}) => {
  const store = await pets(folder);
  const { url } = await review(store);
  const other = await context.newPage();
  await Promise.all([open(page, url), open(other, url)]);
  await tile(page, 4).click();
  await tile(page, 2).click({ modifiers: ['Shift'] });
  await tile(page, 3).getByTitle('Select').click();
  await page.getByRole('button', { name: 'Drop 2' }).click();
  await expect(verdicts(other)).toHaveText(['dog', '✕ dropped', 'cat', '✕ dropped', 'dog']);

  await other.getByRole('button', { name: 'cat', exact: true }).click();
  await expect(tile(page, 1).locator('b')).toHaveText('✓ cat');
  await page.getByRole('button', { name: 'Undo' }).click();
  await expect(verdicts(other)).toHaveText(['✓ cat', 'not dog', 'cat', 'dog', 'dog']);

  mkdirSync(join(store, 'full/fox'));
  renameSync(join(store, 'full', keptRow(0).file_name), join(store, 'full/fox', `${keptRow(0).id}.jpg`));
  await expect(tile(page, 0).locator('b')).toHaveText('✓ fox');
  await page.getByRole('button', { name: 'Accept the rest' }).click();
  await expect(page.getByText('Nothing is left to review.')).toBeVisible();
  await expect(page.getByRole('navigation').getByRole('button')).toHaveText([
    'To review 0',
    'Kept 4',
    'Dropped 1',
    'Decided 5',
  ]);
  await page.getByRole('button', { name: 'Kept' }).click();
  await page.getByLabel('Label', { exact: true }).selectOption('cat');
  await expect(verdicts(page)).toHaveText(['✓ cat', '✓ cat']);
  await expect.poll(() => keptIn(store)).toEqual(['0 fox', '1 cat', '2 dog', '3 cat']);
});

test("it needs the token, refuses other sites and bad input, and a page's text stays text", async ({
  page,
  request,
  folder,
  review,
}) => {
  const markup = '</script><h1 id="stray">"\'&amp;';
  const kept = [keptRow(0, 'dog', { alt: markup, page_url: 'javascript:void 0' })];
  const store = writeDataset(join(folder, 'set'), {
    kept,
    files: { [`full/${kept[0].file_name}`]: (await blobs(0)).file },
  });
  const { url } = await review(store);
  const { origin, search } = new URL(url);
  for (const path of ['/', '/api/list', `/images/large/${kept[0].id}`])
    expect((await request.get(origin + path)).status()).toBe(401);
  const decide = async (choice, headers = {}) =>
    (await request.post(`${origin}/api/decide${search}`, { data: { choices: [choice] }, headers })).status();
  expect(await decide({ id: kept[0].id, keep: false }, { origin: 'http://127.0.0.1:1' })).toBe(403);
  expect(await decide({ id: 'unknown', keep: false })).toBe(400);
  expect(await decide({ id: kept[0].id, keep: true, label: ' ' })).toBe(400);

  await open(page, url);
  await expect(page.locator('.alt')).toHaveText(markup);
  await expect(page.locator('#stray, a[href^="javascript"]')).toHaveCount(0);
  await page.getByLabel('Another label').fill('../../<b>up');
  await page.keyboard.press('Enter');
  await expect
    .poll(() => rowsIn(store, 'full/metadata.jsonl'))
    .toMatchObject([{ label: '../../<b>up', file_name: expect.stringMatching(/^_[^/]+\/\w+\.jpg$/) }]);
});

test('answers rank the rest again, and undoing them restores every verdict', async ({
  page,
  folder,
  review,
  launchOptions,
}) => {
  const source = join(ASSETS, '../web-photos');
  test.skip(!existsSync(source), 'needs ../shared: the model and the web photos');
  const photos = readFileSync(join(source, 'truth.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const ofClass = (name: string) => photos.filter((photo) => photo.class === name).map(({ file }) => file);
  const [sunflowers, daisies] = [ofClass('sunflowers'), ofClass('daisy')];
  for (const file of [...sunflowers, ...daisies]) cpSync(join(source, file), join(folder, 'photos', file));
  const crawl = await startCommand(['images', './photos', '--label', 'flower', '--store', 'set'], folder, launchOptions)
    .done;
  expect(crawl.code, crawl.output).toBe(0);
  const store = join(folder, 'set');
  const keptFiles = () =>
    rowsIn(store, 'full/metadata.jsonl')
      .map(({ url }) => url.split('/').at(-1))
      .sort();
  const before = keptFiles();

  // This person wants only the sunflowers.
  const app = await review(store);
  await open(page, app.url);
  const answered = [];
  while (answered.length < 20) {
    const row = await page.locator('.figure img').getAttribute('src');
    const { url } = [...rowsIn(store, 'full/metadata.jsonl'), ...rowsIn(store, 'rejected.jsonl')].find(({ id }) =>
      row.includes(id),
    );
    answered.push(url.split('/').at(-1));
    await page.keyboard.press(sunflowers.includes(answered.at(-1)) ? 'k' : 'd');
  }
  await expect(page.getByText(/Your answers also keep \d+ and drop \d+/)).toBeVisible();
  const unanswered = (kept: string[]) => kept.filter((file) => !answered.includes(file));
  await expect.poll(() => unanswered(keptFiles())).not.toEqual(unanswered(before));

  await app.stop();
  const again = await review(store);
  await open(page, again.url);
  for (const _ of answered) await page.keyboard.press('z');
  await expect(page.getByRole('button', { name: 'Undo' })).toBeDisabled();
  await again.stop();
  expect(keptFiles()).toEqual(before);
});

test('of 50,000 images, one page is in the document', async ({ page, folder, review }) => {
  const kept = Array.from({ length: 50_000 }, (_, n) => keptRow(n, n % 5 ? 'dog' : 'cat'));
  const store = writeDataset(join(folder, 'set'), { kept, manifest: { thresholds: { dog: 0.5, cat: 0.5 } } });
  await open(page, (await review(store)).url);
  await expect(page.getByText('1–20 of 50,000')).toBeVisible();
  for (const key of ['a', 'd']) await page.keyboard.press(key);
  await expect(page.getByText('1–20 of 49,980')).toBeVisible();
  await page.keyboard.press('n');
  await expect(page.getByText('21–40 of 49,980')).toBeVisible();
  await expect(page.locator('.tile')).toHaveCount(20);
});
