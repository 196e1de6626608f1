// Who runs, with which settings, and what each comparison aims at.
import { fileURLToPath } from 'node:url';
import { sites } from '../sites/catalog.mjs';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const CLI = here('../../dist/cli/main.js');
export const PYTHON = process.env.BENCH_PYTHON ?? '/usr/bin/python3';

export function contenders({ tabs = sites.shop.tabs, connections, settings }) {
  const node = (file, ...args) => [process.execPath, here(`../peers/${file}`), ...args];
  const ours = (...own) => {
    const flags = [...own, ...settings].flatMap((one) => (one.startsWith('--') ? one : ['-s', one]));
    return {
      command: [process.execPath, CLI, 'run', here('../peers/spider.mjs'), '-O', 'items.jsonl', ...flags],
      about: `no actions, ${flags.join(' ') || 'default settings'}`,
    };
  };
  return {
    'ours, defaults': ours(),
    'ours, lean': ours('--lean'),
    'ours, in-app': ours('--lean', 'browser.navigation=in-app'),
    'ours, auto': ours('--lean', 'render=auto'),
    'ours, equal tabs': ours('--lean', `browser.pages=${tabs}`),
    'ours, HTTP': ours('render=false', `concurrency=${connections}`, `concurrencyPerHost=${connections}`),
    "Crawlee's defaults": {
      command: node('crawlee-playwright.mjs', 'defaults'),
      about: 'PlaywrightCrawler with default settings, one wait and one evaluate',
    },
    'tuned Crawlee': {
      command: node('crawlee-playwright.mjs'),
      about:
        'PlaywrightCrawler with all its tabs from the start, one browser, images, styles, fonts and third parties blocked ' +
        'with the cache left on, goto until domcontentloaded, one wait and one evaluate, no fingerprints, sessions or storage',
    },
    CheerioCrawler: {
      command: node('crawlee-cheerio.mjs'),
      about: `${connections} at once from the start, no header generator, sessions or storage`,
    },
    Scrapy: {
      command: [PYTHON, here('../peers/scrapy_spider.py')],
      about: `${connections} at once, no cookies, telnet console or request log`,
    },
  };
}

const market = { site: 'market', pages: 60 };
const shop = { site: 'shop', pages: 160, peers: ['tuned Crawlee'] };

/** A row compares right pages a second, unless it names a `metric`, of which less is better. */
export const rows = {
  market: { ...market, us: 'ours, defaults', peers: ["Crawlee's defaults"], aim: 5 },
  'market-lean': { ...market, pages: 160, us: 'ours, lean', peers: ['tuned Crawlee'], aim: 8 },
  'market-bytes': { ...market, us: 'ours, lean', peers: ['ours, defaults'], metric: 'kbAPage', aim: 0.2 },
  shop: { ...shop, us: 'ours, defaults', peers: ["Crawlee's defaults"], aim: 2.5 },
  'shop-lean': { ...shop, us: 'ours, lean', aim: 6 },
  'shop-in-app': { ...shop, us: 'ours, in-app', aim: 10 },
  'shop-memory': { ...shop, us: 'ours, equal tabs', metric: 'peakMb', aim: 1.3 },
  auto: { site: 'mixed', pages: 400, us: 'ours, auto', peers: ['tuned Crawlee'], aim: 25 },
  http: { site: 'plain', pages: 2000, us: 'ours, HTTP', peers: ['Scrapy', 'CheerioCrawler'], aim: 4 },
};
