// From a command's wishes to a spider that is ready to run.
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, extname, join } from 'node:path';
import { FatalError, UsageError } from '../core/errors.js';
import type { Spider } from '../core/spider.js';
import type { DryRunOptions } from '../dry-run/dry-run.js';
import { authIn } from '../network/credentials.js';
import { pageUrl } from '../user-files/page-url.js';
import { saveFile } from '../user-files/save-file.js';
import { loadSpider } from '../user-files/spiders.js';
import { report } from './report.js';
import { survey } from './survey.js';
import { spiderCode } from './write/spider.js';

export interface ScrapeFlags {
  example?: string[];
  list?: string;
  details?: boolean;
  api?: boolean;
  maxPages?: number;
  save?: string;
}

function examplesOf(assignments: string[] = []): Record<string, string> {
  const pairs = assignments.map((assignment) => {
    const [, name, value] = /^\s*([^=]*[^=\s])\s*=\s*(\S.*)$/s.exec(assignment) ?? [];
    if (!name)
      throw new UsageError(`--example takes field=value, such as --example name="Oak table". It got '${assignment}'.`);
    return [name, value as string] as const;
  });
  const twice = pairs.find(([name], at) => pairs.findIndex(([other]) => other === name) < at);
  if (twice)
    throw new UsageError(`--example names '${twice[0]}' twice. Give each field one value, all of the same record.`);
  return Object.fromEntries(pairs);
}

function checkFlags({ save, api, details }: ScrapeFlags): void {
  if (api && details)
    throw new UsageError('--api gives the records as the endpoint has them, so it takes no --details.');
  if (save === undefined) return;
  if (!/^\.m?ts$/.test(extname(save))) throw new UsageError(`--save writes TypeScript. End ${save} in .ts.`);
  if (existsSync(save)) throw new UsageError(`${save} exists. Name another file, or remove it first.`);
}

async function load(code: string): Promise<Spider> {
  const folder = await mkdtemp(join(tmpdir(), 'render-crawl-scrape-'));
  try {
    await saveFile(join(folder, 'scrape.ts'), code);
    return await loadSpider(join(folder, 'scrape.ts'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Looks at the page, says what it found, and saves the spider if that is asked for. */
export async function scrapeSpider(given: string, flags: ScrapeFlags, dryRun: DryRunOptions): Promise<Spider> {
  const { list, details, save, maxPages } = flags;
  const examples = examplesOf(flags.example);
  checkFlags(flags);
  // A password in the URL stays out of the spider's text.
  const url = new URL(pageUrl(given));
  const auth = authIn(url);
  url.username = url.password = '';

  const findings = await survey(url.href, { examples, list, details }, { ...dryRun, settings: { auth } });
  if (flags.api) {
    if (!findings.api)
      throw new FatalError('Found no JSON endpoint that gives this list by plain GET requests. Leave out --api.');
    findings.plan.reads = { api: findings.api };
  }
  process.stderr.write(report(findings));
  const code = spiderCode(save === undefined ? 'scrape' : basename(save, extname(save)), findings.plan, maxPages);
  if (save !== undefined) {
    await saveFile(save, code);
    const advice = auth ? " It lacks the URL's user name and password: give them in the setting auth." : '';
    process.stderr.write(`Wrote the spider to ${save}.${advice}\n`);
  }
  const spider = await load(code);
  // The summary must not call one page of several a complete result.
  const open: Spider['open'] =
    findings.needsForm && maxPages !== 1 ? ({ stats }) => stats.inc('pages.incomplete') : undefined;
  return { ...spider, open, settings: { ...spider.settings, auth } };
}
