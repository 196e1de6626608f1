import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { FatalError } from '../core/errors.js';
import type { Spider } from '../core/spider.js';
import { type DryRunOptions, performDryRun } from '../dry-run/dry-run.js';
import { waitFor } from '../page-actions/builders.js';
import { packagePath } from '../util/package.js';

/** Whatever in a project's settings would slow the crawl, change its pages, or send it elsewhere. */
const NEUTRAL = {
  ...{ delay: 0, autoThrottle: { enabled: false }, cache: { enabled: false, offline: false } },
  ...{ proxy: '', rotate: { proxies: [] }, retries: 0, actionRetries: 0, onActionError: 'error' as const },
};

/** Crawls the built-in site, which a thread of its own serves, until `onPage` returns false. Any fault rejects. */
export async function crawlSite(render: boolean, onPage: () => boolean, options: DryRunOptions): Promise<void> {
  const worker = new Worker(packagePath('dist', 'diagnostics', 'site-worker.js'));
  try {
    const [port] = await once(worker, 'message');
    const spider: Spider = {
      name: 'bench',
      startUrls: [`http://127.0.0.1:${port}/${render ? 'app' : 'plain'}/0`],
      *parse(response, crawl) {
        if (response.css('h1').text() !== `Product ${response.url.split('/').pop()}`) {
          throw new FatalError(`The built-in page ${response.url} came back with the wrong content.`);
        }
        if (onPage()) yield* response.followAll('a');
        else crawl.stop();
      },
    };
    const settings = { ...NEUTRAL, render, actions: [waitFor('h1', { timeout: 30_000 })], logLevel: 'silent' as const };
    const { errors, failures, ignored } = await performDryRun(spider, { ...options, settings });
    const fault = errors[0] ?? failures[0]?.error;
    if (fault) throw new FatalError(fault.message, { cause: fault });
    const refusal = ignored.find(({ request }) => request.depth === 0);
    if (refusal) throw new FatalError(`The built-in site was not fetched (${refusal.reason}).`);
  } finally {
    await worker.terminate();
  }
}
