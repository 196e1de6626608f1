import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { sites } from '../sites/catalog.mjs';
import { record } from '../sites/content.mjs';
import { watchTree } from './process-tree.mjs';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Throws unless `items` are the site's pages, each once and each right. */
export function checkItems(items, { site, pages, start }) {
  const expected = new Map();
  for (let id = 0; id < pages; id++) {
    const page = record(id, pages);
    const fields = Object.keys(sites[site].fields).map((name) => [name, page[name]]);
    const url = new URL(sites[site].path(id), start).href;
    expected.set(url, { url, ...Object.fromEntries(fields) });
  }
  for (const item of items) {
    const wanted = expected.get(item.url);
    if (!wanted) throw new Error(`an item is repeated or unknown: ${item.url}`);
    if (!isDeepStrictEqual(item, wanted)) throw new Error(`got ${JSON.stringify(item)}, not ${JSON.stringify(wanted)}`);
    expected.delete(item.url);
  }
  if (expected.size > 0) throw new Error(`${expected.size} items are missing, as is ${expected.keys().next().value}`);
}

/** Runs one crawler in an empty folder, from its start to its exit, and checks its items. */
export async function timeCrawl([program, ...args], job, { verbose }) {
  const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-bench-'));
  const output = 'items.jsonl';
  const env = { ...process.env, BENCH_JOB: JSON.stringify({ ...job, output }), RENDER_CRAWL_BROWSER: job.browser };
  // With an authority of the user's own, our browser's connections go through Node.
  delete env.NODE_EXTRA_CA_CERTS;
  const began = performance.now();
  const child = spawn(program, args, { cwd, env, timeout: 120_000 + job.pages * 5000, killSignal: 'SIGKILL' });
  const stop = watchTree(child.pid);
  let log = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      log = (log + text).slice(-4000);
      if (verbose) process.stderr.write(text);
    });
  }
  try {
    const [code, signal] = await once(child, 'exit');
    const seconds = (performance.now() - began) / 1000;
    const used = stop();
    if (code !== 0) throw new Error(`it ended with ${code ?? signal}`);
    const lines = existsSync(join(cwd, output)) ? readFileSync(join(cwd, output), 'utf8').split('\n') : [];
    const items = lines.filter(Boolean).map((line) => JSON.parse(line));
    checkItems(items, job);
    return { seconds, pagesPerSecond: job.pages / seconds, cpuMsAPage: (1000 * used.cpuSeconds) / job.pages, ...used };
  } catch (error) {
    return { error: `${error.message}\n${verbose ? '' : log}`.trim() };
  } finally {
    stop();
    rmSync(cwd, { recursive: true, force: true, maxRetries: 3 });
  }
}
