// Writes the named samples of today's formats to a folder in test/fixtures/formats/, with the code in dist/.
// Usage: node test/formats/write-samples.mjs FOLDER SAMPLE... It needs redis-server. See docs/formats.md for when.
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createJiti } from 'jiti';
import { Dataset } from '../../dist/dataset/dataset.js';
import { MARKS_FILE, MARKS_VERSION } from '../../dist/dataset/marks.js';
import { openStore } from '../../dist/file-stores/open.js';
import { loadSpider, recordCrawl } from '../../dist/testing/index.js';
import { Graph } from '../../dist/vision/onnx/graph.js';
import { dump } from './redis-dump.mjs';
import { startShop } from './site.mjs';

const [folder, ...wanted] = process.argv.slice(2);
if (wanted.length === 0) throw new Error('Name a folder and its samples, as in: v3 job/job.db redis.jsonl');
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const { startRedis } = await createJiti(import.meta.url).import('../support/redis.ts');
const [shop, redis] = [await startShop(), await startRedis()];
const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-samples-'));
const write = (path, content) => writeFileSync(join(cwd, path), content);

function run(spider, flags) {
  const args = [here('../../dist/cli/main.js'), 'run', here(spider), ...shop.flags, ...flags.split(' ')];
  return promisify(execFile)(process.execPath, args, { cwd, timeout: 120_000 });
}

/** Its logits are an image's mean red, green and blue, made steep. */
function colourModel() {
  const graph = new Graph();
  const means = graph.node('GlobalAveragePool', [graph.input('pixels', 'float32', [1, 3, 8, 8])]);
  return graph.encode(graph.node('Mul', [graph.node('Flatten', [means]), graph.scalar(10)], {}, 'logits'));
}

try {
  await run('app.mjs', '--job job -o items.csv -s maxPages=3 -s workDir=history');
  await run('app.mjs', `--redis ${redis.url} -s maxPages=3 -s history=false`);
  write('redis.jsonl', await dump(redis.url));
  await run('shop.mjs', '-s cache.enabled=true -s cache.dir=cache -s workDir=history');
  await recordCrawl(await loadSpider(here('shop.mjs')), join(cwd, 'recording'), { settings: { proxy: shop.proxy } });
  await run('reports.mjs', '--log-level warn');
  write('colours.onnx', colourModel());
  await run('gallery.mjs', '--log-level warn');
  const rows = readFileSync(join(cwd, 'dataset/full/metadata.jsonl'), 'utf8').trim().split('\n').map(JSON.parse);
  const { file_name } = rows.find(({ label }) => label === 'green');
  write(MARKS_FILE, `# render-crawl marks, format ${MARKS_VERSION}\nfull/${file_name}\n`);
  const dataset = await Dataset.open(await openStore(join(cwd, 'dataset')));
  const { id } = dataset.rows().find(({ url }) => url.endsWith('/red'));
  await dataset.decide([{ id, keep: true }]);
  await dataset.saveSplits(new Map([[id, 'test']]));
  await dataset.close();

  for (const path of ['job/lock', 'job/job.db-shm']) rmSync(join(cwd, path), { force: true });
  for (const name of wanted) {
    cpSync(join(cwd, name), here(`../fixtures/formats/${folder}/${name}`), {
      recursive: true,
      force: false,
      errorOnExist: true,
    });
  }
} finally {
  shop.close();
  await redis.close();
  rmSync(cwd, { recursive: true, force: true });
}
