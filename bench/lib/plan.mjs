// Who runs, with which settings, and what each comparison must reach.
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const CLI = here('../../dist/cli/main.js');
const APPS = ['shop', 'console', 'docsify'];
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
    'ours, waitFor': ours(true),
    'ours, settling': ours(false),
    'ours, in-app': ours(true, 'browser.navigation=in-app'),
    'ours, auto': ours(true, 'render=auto'),
    'ours, HTTP': ours(false, 'render=false'),
    'ours, equal tabs': ours(true, `browser.pages=${tabs}`),
    'ours, --help': { ours: true, command: [process.execPath, CLI, '--help'], about: 'the median of nine starts' },
    'bare DevTools loop': {
      ours: true,
      command: node('bare-cdp.mjs'),
      about: `${tabs} tabs, our browser flags and scheduling class, no Playwright, no frames drawn, no checks of any kind`,
    },
    'bare DevTools loop, in-app': {
      ours: true,
      command: node('bare-cdp.mjs', 'in-app'),
      about: "the same, moving by the app's router",
    },
    'dutiful loop': {
      ours: true,
      command: node('bare-cdp.mjs', 'dutiful'),
      about:
        "the bare loop, which also loads Playwright, holds each document, takes DevTools' events, reads the cookies, " +
        'clears the history, and parses the whole HTML',
    },
    'dutiful loop, in-app': {
      ours: true,
      command: node('bare-cdp.mjs', 'dutiful', 'in-app'),
      about:
        "the same, moving by the app's router, asking the server for each route, and making the checks' real loads",
    },
    'dutiful loop, drawn': {
      ours: true,
      command: node('bare-cdp.mjs', 'dutiful', 'drawn'),
      about: 'the dutiful loop, with one frame for each page',
    },
    'dutiful loop, auto': {
      ours: true,
      command: node('bare-cdp.mjs', 'dutiful', 'auto'),
      about: "the dutiful loop, told which pages need no browser, with 8 requests at once and the checks' real loads",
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
  wait: { ...speed, us: 'ours, waitFor', sites: APPS, must: 5, aim: 10 },
  settle: { ...speed, us: 'ours, settling', sites: APPS, must: 4, aim: 8 },
  'in-app': { ...speed, us: 'ours, in-app', sites: APPS, must: 9, aim: 20 },
  auto: { ...speed, us: 'ours, auto', sites: ['mixed'], must: 20, aim: 100 },
  http: {
    ...speed,
    us: 'ours, HTTP',
    peers: ['Scrapy', 'CheerioCrawler'],
    sites: ['plain', 'instant'],
    must: 2,
    aim: 5,
  },
  memory: { ...speed, ...cost, metric: 'peakMb', us: 'ours, equal tabs', sites: APPS, must: 1, aim: 0.5 },
  tabs: { ...speed, us: 'ours, waitFor', peers: ['ours, equal tabs'], sites: ['distant'], must: 1, aim: 2 },
  ceiling: { ...speed, us: 'bare DevTools loop', sites: APPS, must: 5, aim: 10 },
  'in-app-ceiling': { ...speed, us: 'bare DevTools loop, in-app', sites: APPS, must: 9, aim: 20 },
  'dutiful-ceiling': { ...speed, us: 'dutiful loop', sites: APPS, must: 5, aim: 10 },
  'dutiful-in-app-ceiling': { ...speed, us: 'dutiful loop, in-app', sites: APPS, must: 9, aim: 20 },
  'dutiful-settle-ceiling': { ...speed, us: 'dutiful loop, drawn', sites: ['docsify'], must: 4, aim: 8 },
  'dutiful-auto-ceiling': { ...speed, us: 'dutiful loop, auto', sites: ['mixed'], must: 20, aim: 100 },
  help: { ...cost, metric: 'seconds', us: 'ours, --help', peers: ['empty Node'], must: 3, aim: 2 },
};
