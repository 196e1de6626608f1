import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { html, serve } from '../support/server.js';
import { ASSETS, expect, startCrawl, test } from './fixtures.js';

const PHOTOS = join(ASSETS, '..', 'photos');
const MARKUP = '<img src=x onerror="document.title=`taken`">';

const SPIDER = `
import { defineSpider, imagePipeline, waitFor } from 'render-crawl';
export default defineSpider({
  name: 'photos',
  settings: { robots: false, actionRetries: 0, retries: 0, concurrency: 2, browser: { pages: 2 } },
  pipelines: [imagePipeline({ store: 'dataset', labels: ['dog'], minWidth: 32, minHeight: 32 })],
  middleware: [(request, next) => {
    if (request.url.endsWith('/odd')) throw new Error(${JSON.stringify(MARKUP)});
    return next(request);
  }],
  start: ({ args }) => [args.url],
  *parse(response) {
    yield { imageUrls: response.images() };
    yield* response.followAll('a.broken', { actions: [waitFor('.absent', { timeout: 200 })] });
    yield* response.followAll('a:not(.broken)');
  },
  onError() {},
});`;

/** Pages without end, each with the next photo of a bird and of a dog. */
function photoSite() {
  const files = readdirSync(PHOTOS).sort();
  const kinds = [files.filter((name) => /^n01[5-6]/.test(name)), files.filter((name) => /^n02(09|10)/.test(name))];
  const photos = kinds.flat().map((name) => [`/${name}`, (_, res) => res.end(readFileSync(join(PHOTOS, name)))]);
  return serve({
    ...Object.fromEntries(photos),
    '/broken': '<h1>Down for maintenance</h1>',
    '*'(_, res, url) {
      const id = Number(url.pathname.slice(1));
      const pictures = kinds.map((names) => `<img src="/${names[id % names.length]}?${id}">`).join('');
      const links = `<a href="/${id + 1}">next</a> <a class="broken" href="/broken">more</a> <a href="/odd">odd</a>`;
      // The timer keeps the tab busy for long enough to be photographed.
      html(
        res,
        `<h1>Page ${id}</h1>${pictures}<script>setTimeout(() => document.body.insertAdjacentHTML('beforeend', '${links}'), 400)</script>`,
      );
    },
  });
}

test('a person watches a crawl, steers it and stops it', async ({ page, folder, launchOptions }) => {
  test.skip(!existsSync(ASSETS), 'needs ../shared: the model and photos');
  const site = await photoSite();
  writeFileSync(join(folder, 'photos.ts'), SPIDER);
  const crawl = startCrawl(
    ['photos.ts', '-a', `url=${site.url('/0')}`, '-O', 'items.jsonl', '--dashboard'],
    folder,
    launchOptions,
  );
  try {
    await expect.poll(crawl.printed).toMatch(/Dashboard: \S+\n/);
    const url = /Dashboard: (\S+)/.exec(crawl.printed())[1];
    const [origins, errors] = [new Set(), []];
    page
      .on('request', (request) => origins.add(new URL(request.url()).origin))
      .on('pageerror', (error) => errors.push(error));
    await page.goto(url);
    const region = (name) => page.getByRole('region', { name, exact: true });
    const button = (name) => page.getByRole('button', { name, exact: true });
    const pages = async () => Number(await region('Pages').locator('.big').textContent());
    const status = page.getByRole('status');

    await test.step('it shows the crawl', async () => {
      await expect(status).toHaveText('running', { timeout: 90_000 });
      await expect(region('Queue')).toContainText('127.0.0.1');
      await expect(region('Tabs').locator('img').first()).toBeVisible();
      await expect(region('Kept images').locator('figure:has(img)').first()).toContainText('dog');
      await expect(region('Dropped images').locator('img').first()).toBeVisible();
      await expect(region('Pages').locator('.line')).toHaveAttribute('d', /,8(L|$)/);
      const action = region('Failures').locator('article', { hasText: "waitFor('.absent'" });
      await expect(action.getByRole('img', { name: 'The page as it failed' })).toBeVisible();
      await expect(region('Failures')).toContainText(MARKUP);
    });

    await test.step('it pauses, takes changes and refuses a wrong label', async () => {
      await button('Pause').click();
      await expect(status).toHaveText('paused');
      await expect(region('Queue')).toContainText('0 in flight');
      await expect(region('Tabs')).toContainText('0 of');
      const [done, sent] = [await pages(), site.requests.length];
      await page.getByLabel('Labels').fill('brid');
      await button('Apply').click();
      await expect(page.getByRole('alert')).toContainText('brid');
      await page.getByLabel('Labels').fill('bird');
      await page.getByLabel('Concurrency').fill('3');
      await page.getByLabel('Delay').fill('25');
      await button('Apply').click();
      await expect(page.getByRole('alert')).toBeHidden();
      await page.reload();
      await expect(page.getByLabel('Concurrency')).toHaveValue('3');
      await expect(region('Queue')).toContainText('25 ms');
      expect(site.requests.length).toBe(sent);
      await button('Resume').click();
      await expect.poll(pages).toBeGreaterThan(done);
      await expect(region('Kept images').locator('figure').first()).toContainText('bird');
    });

    await test.step('it stops, and keeps the last state on show', async () => {
      await button('Stop').click();
      await button('Really stop?').click();
      await expect(page.getByText(/^photos stopped \(dashboard\)/)).toBeVisible();
      await expect(button('Pause')).toBeDisabled();
      await crawl.done;
      const items = Number(await region('Items').locator('.big').textContent());
      expect(readFileSync(join(folder, 'items.jsonl'), 'utf8').trim().split('\n')).toHaveLength(items);
      await expect(page).toHaveTitle('photos: failed');
    });
    expect([[...origins], errors]).toEqual([[new URL(url).origin], []]);
  } finally {
    crawl.child.kill();
    await crawl.done;
    await site.close();
  }
});

const TROUBLED = `
import { click, defineSpider, request } from 'render-crawl';
export default defineSpider({
  name: 'troubled',
  settings: { robots: false, actionRetries: 0, retryDelay: 50, browser: { pages: 2 } },
  *start({ args: { url, other } }) {
    yield request(url + 'shop?api_key=hidden-key');
    yield request(url + 'cats', { actions: [click('.more', { timeout: 200 })], onActionError: 'ignore' });
    yield request(other, { render: false, callback: 'up' });
    for (let at = 0; at < 40; at++) yield request(url + 'gone/' + at, { render: false });
  },
  parse() {
    throw new TypeError(${JSON.stringify(`no price in </script>${MARKUP}`)});
  },
  *up(response) {
    for (let at = 0; at < 9; at++) yield response.follow('/down/' + at, { render: false });
  },
});`;

test('every failure can be reached, during the run and from disk after it', async ({ page, folder, launchOptions }) => {
  const site = await serve({
    '/shop': '<link rel="stylesheet" href="/shop.css"><h1>The shop</h1><p>Sold out',
    '/cats': '<body style="background: wheat"><h1>Cats</h1>',
  });
  let answered = 0;
  const other = await serve({ '*': (_, res) => html(res, 'Hello', answered++ ? 503 : 200) });
  writeFileSync(join(folder, 'troubled.ts'), TROUBLED);
  const args = ['-a', `url=${site.url('/')}`, '-a', `other=${other.url('/')}`];
  const crawl = startCrawl(['troubled.ts', ...args, '--dashboard'], folder, launchOptions);
  const failures = page.getByRole('region', { name: 'Failures' });
  const articles = failures.locator('article');

  async function reachesAll() {
    await expect(failures).toContainText('30 of 42');
    await failures.getByRole('button', { name: 'Show more' }).click();
    await expect(articles).toHaveCount(42);
    for (const [kind, reason] of [
      ['callback', `no price in </script>${MARKUP}`],
      ['ignored action', "click('.more'): nothing matched"],
    ]) {
      await failures.getByRole('combobox').selectOption(kind);
      await expect(articles).toContainText(reason);
      await expect(articles.getByRole('img')).toBeVisible();
    }
    await failures.getByRole('combobox').selectOption('');
    await failures.getByRole('searchbox').fill('gone/17');
    await expect(articles).toContainText('answered 404');
    await failures.getByRole('searchbox').fill('');
    expect(await page.content()).not.toContain('hidden-key');
  }

  try {
    await expect.poll(crawl.printed).toMatch(/Dashboard: \S+\n/);
    const url = /Dashboard: (\S+)/.exec(crawl.printed())[1];
    await page.goto(url);
    await expect(page.getByText(`${new URL(other.url('/')).host} keeps failing, and is paused`)).toBeVisible();
    await reachesAll();
    expect(site.requests.filter(({ path }) => path === '/shop.css')).toHaveLength(1);

    const sure = page.getByRole('button', { name: 'Really stop?' });
    await page.getByRole('button', { name: 'Stop', exact: true }).dblclick();
    await expect(sure).toBeEnabled();
    await expect(page.getByRole('status')).toHaveText('running');

    // A headless browser has every tab in sight.
    await page.evaluate(() => {
      Object.defineProperty(document, 'hidden', { value: true });
      document.dispatchEvent(new Event('visibilitychange'));
    });
    await sure.click();
    await crawl.done;
    await expect(page).toHaveTitle('troubled: failed');

    await page.goto(pathToFileURL(join(folder, /To see each failure, open (.+)/.exec(crawl.printed())[1])).href);
    await reachesAll();
  } finally {
    crawl.child.kill();
    await crawl.done;
    await Promise.all([site.close(), other.close()]);
  }
});
