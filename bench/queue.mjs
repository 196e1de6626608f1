// Fills a job's queue, and at each size measures memory and what one request costs: to queue, take and commit it.
// node bench/queue.mjs
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { request } from '../dist/core/request.js';
import { resolveSettings } from '../dist/core/settings/layers.js';
import { entryFor } from '../dist/engine/admission.js';
import { openFolderJob, openTemporaryJob } from '../dist/frontier/sqlite/open.js';
import { inScratch } from './lib/workers.mjs';

const SIZES = [100_000, 1_000_000];
const SAMPLE = 20_000;
const kind = process.argv[2];
const settings = resolveSettings([]);

async function measure(folder) {
  const job = kind === 'folder' ? openFolderJob(folder, 'queue', 'breadth') : openTemporaryJob('breadth');
  let made = 0;
  const entry = () =>
    entryFor({ settings }, request(`https://shop${made % 20}.example/products/${made++}?ref=list`, { meta: { made } }));
  const save = () => job.checkpoint(job.progress);
  for (const size of SIZES) {
    while ((await job.size()).queued < size) {
      await job.add(Array.from({ length: 1000 }, entry));
      await save();
      await new Promise(setImmediate);
    }
    const began = performance.now();
    let peak = 0;
    for (let done = 1; done <= SAMPLE; done++) {
      await job.commit(await job.take(() => 0), { items: [{ done }], entries: [entry()] });
      if (done % 200 !== 0) continue;
      await save();
      await new Promise(setImmediate);
      peak = Math.max(peak, process.memoryUsage.rss());
    }
    const microseconds = Math.round(((performance.now() - began) * 1000) / SAMPLE);
    const disk = kind === 'folder' ? `, ${Math.round(statSync(join(folder, 'job.db')).size / made)} bytes on disk` : '';
    console.log(
      `${kind}, ${size} queued: ${Math.round(peak / 2 ** 20)} MB resident; a request takes ${microseconds} µs${disk}`,
    );
  }
  await job.close();
}

if (kind) await inScratch(measure);
else
  for (const one of ['temporary', 'folder'])
    execFileSync(process.execPath, [fileURLToPath(import.meta.url), one], { stdio: 'inherit' });
