import type { Command } from 'commander';
import type { RequestOptions } from '../core/request-options.js';
import type { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import { addSettingOptions, type CrawlFlags } from './crawl-options.js';

/** The flags of the commands that get one page. */
export interface PageFlags extends CrawlFlags {
  render: boolean;
  spider?: string;
}

export function addPageOptions(command: Command): Command {
  command
    .argument('<url>', 'the page; https:// may be left out')
    .option('--no-render', 'use plain HTTP, with no browser')
    .option('--spider <spider>', "use this spider's settings, start actions and middleware");
  return addSettingOptions(command);
}

/** Fetches the page. A status of 400 or more is told of, and sets the exit code. */
export async function pageOf(
  url: string,
  flags: PageFlags,
  options: RequestOptions = {},
): Promise<{ response: Response; spider?: Spider }> {
  const { fetchPage } = await import('../dry-run/fetch-page.js');
  const { pageUrl } = await import('../user-files/page-url.js');
  const { loadSpider } = await import('../user-files/spiders.js');
  const { dryRunOptions } = await import('./dry-run-options.js');
  const spider = flags.spider === undefined ? undefined : await loadSpider(flags.spider);
  const all = flags.render ? options : { ...options, render: false };
  const response = await fetchPage(pageUrl(url), all, dryRunOptions(flags), spider);
  if (response.status >= 400) {
    process.stderr.write(`The site answered ${response.status}.\n`);
    process.exitCode = 1;
  }
  return { response, spider };
}
