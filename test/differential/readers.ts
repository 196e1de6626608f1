import { setTimeout as sleep } from 'node:timers/promises';
import { load } from 'cheerio';
import pLimit from 'p-limit';
import { type Browser, chromium, type Frame } from 'playwright';
import { defineSpider, findBrowser } from 'render-crawl';
import manifest from '../../package.json' with { type: 'json' };
import { crawlAll } from '../support/crawl.js';

export interface Target {
  url: string;
  /** Texts that the page has only once it is finished. */
  shows: string[];
}

/** Each URL's document, or why there is none. */
export type Documents = Map<string, string | Error>;

const TIMEOUT = 60_000;
const QUIET = 3500;
const SIDE_BY_SIDE = 24;

/** A document with a line for each tag, for a readable diff. Parsing it is all the normalising that is done. */
export const linesOf = (html: string) => load(html).html().replaceAll('><', '>\n<');

export const textOf = (html: string) => load(html)('body').find('script, style').remove().end().text();

/** A frame's document, with shadow roots and child frames in the places that a response gives them. */
async function documentOf(frame: Frame) {
  const $ = load(await frame.content());
  $('body').html(await frame.evaluate(() => document.body.getHTML({ serializableShadowRoots: true })));
  $('template[shadowrootmode]').replaceWith((_, root) => $(root).html());
  const places = $('iframe');
  for (const [index, element] of (await frame.$$('iframe')).entries()) {
    const child = await element.contentFrame();
    const content = (await documentOf(child))('body').html();
    places.eq(index).after($('<div>').attr('data-frame', child.url()).html(content));
  }
  return $;
}

async function visit(browser: Browser, { url, shows }: Target) {
  const page = await browser.newPage({ userAgent: `Mozilla/5.0 (compatible; render-crawl/${manifest.version})` });
  const read = async () => (await documentOf(page.mainFrame())).html();
  try {
    await page.goto(url, { timeout: TIMEOUT });
    // On a busy machine no fixed wait is long enough, so the quiet time starts once the page has its content.
    for (const deadline = Date.now() + TIMEOUT; Date.now() < deadline; ) {
      await sleep(500);
      const text = await read().then(textOf, () => '');
      if (shows.every((part) => text.includes(part))) break;
    }
    // Playwright does not always report an idle network: it may not see a shared worker's script end, for one.
    await page.waitForLoadState('networkidle', { timeout: QUIET }).catch(() => {});
    await sleep(QUIET);
    return await read();
  } finally {
    await page.close();
  }
}

/** The reference: each URL in a fresh context of plain Playwright, which only waits. */
export async function readPlainly(targets: Target[]): Promise<Documents> {
  const { executable, env } = await findBrowser();
  const browser = await chromium.launch({ executablePath: executable, env: { ...process.env, ...env } });
  const entryOf = async (target: Target) => [target.url, await visit(browser, target).catch((error) => error)];
  try {
    return new Map(await pLimit(SIDE_BY_SIDE).map(targets, entryOf));
  } finally {
    await browser.close();
  }
}

/** Crawls the URLs in their order. There are few tabs, so that most pages follow another in theirs. */
export async function crawl(targets: Target[]) {
  const documents: Documents = new Map();
  const spider = defineSpider({
    name: 'differential',
    startUrls: targets.map(({ url }) => url),
    parse: (response) => void documents.set(response.request.url, response.text),
  });
  const settings = { timeout: 2 * TIMEOUT, settle: { timeout: TIMEOUT / 2 }, browser: { pages: 3 } };
  const { stats, failures, logs } = await crawlAll(spider, { settings });
  for (const { request, error } of failures) documents.set(request.url, error);
  return { documents, stats, logs };
}
