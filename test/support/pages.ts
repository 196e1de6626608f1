import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineSpider, request, run } from 'render-crawl';
import { outcomeOf } from './browser.js';
import { html, json, type Routes, serve } from './server.js';

/** Routes that test pages fetch: `/api?ms=&v=` answers `v` after `ms`, and `/hang` never does. */
const common: Routes = {
  '/api': async (_req, res, url) => {
    await sleep(Number(url.searchParams.get('ms')));
    json(res, url.searchParams.get('v'));
  },
  '/hang': () => {},
};

/** A page that is served after `ms`. */
export const slowly = (ms: number, body: string) => async (_req, res) => html(res, await sleep(ms, body));

/**
 * Renders every case in one crawl. A case is a request's options with its `page`, which is served at `/<name>`.
 * A request that fails for good gives its error in `errors`. With `compare`, each case that is not in its `except` is
 * rendered again in a tab of its own, and `kept` and `fresh` have what came of each.
 */
export async function renderAll(cases, { routes = {}, compare = undefined, ...options } = {}) {
  const pages = Object.entries(cases).map(([name, { page }]) => [
    `/${name}`,
    typeof page === 'string' ? `<!doctype html>${page}` : page,
  ]);
  const server = await serve({ ...common, ...routes, ...Object.fromEntries(pages) });
  try {
    const again = Object.entries(cases).filter(([name]) => compare && !compare.except?.includes(name));
    const settings = { ...options.settings, browser: { ...options.settings?.browser, pagesPerTab: 1 } };
    // Both mostly wait, so they run side by side.
    const [first, second] = await Promise.all([
      crawlCases(server, Object.entries(cases), options),
      compare && crawlCases(server, again, { ...options, settings }),
    ]);
    const outcomes = ({ responses, errors }) =>
      Object.fromEntries(again.map(([name]) => [name, outcomeOf(responses[name] ?? errors[name])]));
    const of = (name: string) => {
      if (!first.responses[name]) throw first.errors[name] ?? new Error(`no case is named ${name}`);
      return first.responses[name];
    };
    const texts = (name: string, selector: string) => [...of(name).css(selector)].map((one) => one.text());
    return { ...first, of, texts, server, kept: outcomes(first), fresh: second && outcomes(second) };
  } finally {
    await server.close();
  }
}

async function crawlCases(server, cases, { settings = {}, methods = {} }) {
  const workDir = mkdtempSync(join(tmpdir(), 'render-crawl-test-'));
  const responses = {};
  const errors = {};
  const spider = defineSpider({
    name: 'pages',
    *start() {
      for (const [name, { page: _page, ...options }] of cases) {
        yield request(server.url(`/${name}`), { dedupe: false, ...options, meta: { name } });
      }
    },
    parse(response) {
      responses[response.meta.name] = response;
    },
    onError({ request, error }) {
      errors[request.meta.name] = error;
    },
    ...methods,
  });
  const defaults = { robots: false, logLevel: 'silent', retries: 0, actionRetries: 0, onActionError: 'pass' };
  try {
    const { stats } = await run(spider, {
      settings: { ...defaults, workDir, timeout: 60_000, actionTimeout: 15_000, ...settings },
    });
    return { responses, errors, stats };
  } finally {
    rmSync(workDir, { recursive: true, force: true });
  }
}
