import { onTestFinished } from 'vitest';
import { createCrawl } from '../../dist/crawl.js';
import { tempDir } from './harness.js';

/** Runs a spider in this process, and returns all that came of it. `failures` are the requests that failed for good. */
export async function crawlAll(spider, options = {}) {
  const items = [];
  const failures = [];
  const logs = [];
  const crawl = await createCrawl(spider, {
    ...options,
    settings: { workDir: tempDir(), ...options.settings },
    logStream: { write: (line) => void logs.push(JSON.parse(line)) },
  });
  crawl.runtime.on('item', ({ item }) => void items.push(item));
  crawl.runtime.on('failure', (failure) => void failures.push(failure));
  onTestFinished(() => crawl.abort());
  const ending = await crawl.run();
  if (ending.fault) throw ending.fault;
  return { ...ending, items, failures, logs };
}
