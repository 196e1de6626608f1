// Who runs, with which settings, and what each comparison must reach.
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const CLI = here('../../dist/cli/main.js');
const APPS = ['shop', 'console', 'docsify'];
const LEAN = 'browser.images=false';
export const PYTHON = process.env.BENCH_PYTHON ?? '/usr/bin/python3';

export function contenders({ tabs, connections, settings }) {
  const node = (file, ...args) => [process.execPath, here(`../peers/${file}`), ...args];
  const ours = (wait, ...own) => {
    const all = [...own, ...settings];
    const flags = all.flatMap((setting) => ['-s', setting]);
    return {
      ours: true,
      wait,
      command: [process.execPath, CLI, 'run', here('../peers/spider.mjs'), '-O', 'items.jsonl', ...flags],
      about: ['default settings', wait ? 'one waitFor' : 'no actions', ...all].join(', '),
    };
  };
  return {
    'ours, defaults': ours(false),
    'ours, lean': ours(true, LEAN),
    'ours, in-app': ours(true, LEAN, 'browser.navigation=in-app'),
    'ours, auto': ours(true, LEAN, 'render=auto'),
    'ours, HTTP': ours(false, 'render=false'),
    'ours, equal tabs': ours(true, LEAN, `browser.pages=${tabs}`),
    'ours, --help': { ours: true, command: [process.execPath, CLI, '--help'], about: 'the median of nine starts' },
    'PlaywrightCrawler, defaults': {
      command: node('crawlee-playwright.mjs', 'defaults'),
      about: 'default settings, one wait and one evaluate',
    },
    PlaywrightCrawler: {
      command: node('crawlee-playwright.mjs'),
      about:
        `${tabs} tabs from the start, one browser, images and styles blocked with the cache left on, goto until ` +
        'domcontentloaded, one wait and one evaluate, no fingerprints, sessions or storage',
    },
    CheerioCrawler: {
      command: node('crawlee-cheerio.mjs'),
      about: `${connections} at once from the start, no header generator, sessions or storage`,
    },
    Scrapy: {
      command: [PYTHON, here('../peers/scrapy_spider.py')],
      about: `${connections} at once, no cookies, telnet console or request log`,
    },
    'empty Node': { command: node('empty.mjs'), about: 'the median of nine starts' },
  };
}

const speed = { metric: 'pagesPerSecond', peers: ['PlaywrightCrawler'] };
const cost = { lowerIsBetter: true };

/** A ratio is our median over the best peer's median. */
export const rows = {
  defaults: { ...speed, us: 'ours, defaults', peers: ['PlaywrightCrawler, defaults'], sites: APPS, must: 2.5, aim: 5 },
  lean: { ...speed, us: 'ours, lean', sites: APPS, must: 4, aim: 6 },
  'in-app': { ...speed, us: 'ours, in-app', sites: APPS, must: 6, aim: 10 },
  auto: { ...speed, us: 'ours, auto', sites: ['mixed'], must: 20, aim: 100 },
  http: {
    ...speed,
    us: 'ours, HTTP',
    peers: ['Scrapy', 'CheerioCrawler'],
    sites: ['plain', 'instant'],
    must: 2,
    aim: 5,
  },
  memory: { ...speed, ...cost, metric: 'peakMb', us: 'ours, equal tabs', sites: APPS, must: 1.3, aim: 1 },
  tabs: { ...speed, us: 'ours, lean', peers: ['ours, equal tabs'], sites: ['distant'], must: 1, aim: 2 },
  help: { ...cost, metric: 'seconds', us: 'ours, --help', peers: ['empty Node'], must: 3, aim: 2 },
};
