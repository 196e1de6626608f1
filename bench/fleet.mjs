// One worker against four on a site that is bound by its latency, and what a request costs Redis.
// node bench/fleet.mjs [pages] [latency in ms]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { audit, finish, html, inScratch, readLines, serve, startRedis, startWorker } from './lib/workers.mjs';

const [PAGES = 4800, LATENCY = 500] = process.argv.slice(2).map(Number);
const LINKS = 20;

const site = await serve({
  '*': async (_, res, { pathname }) => {
    const id = Number(pathname.slice(1));
    await sleep(LATENCY);
    const links = Array.from({ length: LINKS }, (_, n) => `<a href="/${(id * LINKS + n + 1) % PAGES}">x</a>`);
    html(res, `<h1>${id}</h1>${links.join('')}`);
  },
});
const spider = `export default {
  name: 'fleet',
  startUrls: ['${site.url('/0')}'],
  settings: { render: false, robots: false, concurrencyPerHost: 64 },
  parse: (response) => [{ id: response.css('h1::text').get(), url: response.url }, response.followAll('a')],
};`;

async function withRedis(work) {
  const server = await startRedis();
  const redis = new Redis(server.url);
  const info = async () => {
    const text = await redis.info();
    return (name) => Number(new RegExp(`^${name}:(.*)`, 'm').exec(text)[1]);
  };
  try {
    return await inScratch((folder) => work(server.url, folder, info, redis));
  } finally {
    redis.disconnect();
    await server.close();
  }
}

const crawl = (size) =>
  withRedis(async (url, folder, info) => {
    writeFileSync(join(folder, 'spider.mjs'), spider);
    const began = performance.now();
    await Promise.all(
      Array.from({ length: size }, () =>
        finish(startWorker(['run', 'spider.mjs', '--redis', url, '-O', 'items.jsonl'], folder)),
      ),
    );
    const seconds = (performance.now() - began) / 1000;
    const { lost, repeated } = audit(
      readLines(join(folder, 'items.jsonl')).map(({ id }) => id),
      PAGES,
    );
    if (lost + repeated > 0) throw new Error(`${lost} items lost and ${repeated} repeated`);
    const used = await info();
    const each = (value) => Math.round(value / PAGES);
    console.log(
      `${size} of them: ${(PAGES / seconds).toFixed(1)} pages/s. For each page Redis spent ` +
        `${each((used('used_cpu_sys') + used('used_cpu_user')) * 1e6)} µs of CPU on ${each(used('total_commands_processed'))} commands, ` +
        `with ${each(used('total_net_input_bytes') + used('total_net_output_bytes'))} bytes of traffic.`,
    );
    return seconds;
  });

const [one, four] = [await crawl(1), await crawl(4)];
console.log(`Four workers are ${(one / four).toFixed(2)}× one, start-up included.`);
await site.close();

await withRedis(async (url, workDir, info) => {
  const { request } = await import('../dist/core/request.js');
  const { resolveSettings } = await import('../dist/core/settings/layers.js');
  const { entryFor } = await import('../dist/engine/admission.js');
  const { openRedisJob } = await import('../dist/frontier/redis/open.js');
  const count = 20_000;
  const settings = resolveSettings([{ values: { workDir } }]);
  const job = await openRedisJob({
    url,
    name: 'memory',
    spider: 'memory',
    settings,
  });
  const memory = async () => (await info())('used_memory');
  const empty = await memory();
  for (let from = 0; from < count; from += 100) {
    const urls = Array.from({ length: 100 }, (_, n) => `https://shop.example/products/${from + n}?ref=list`);
    await job.add(urls.map((one) => entryFor({ settings }, { ...request(one), referer: one })));
  }
  const queued = await memory();
  for (let lease = await job.take(() => 0); lease; lease = await job.take(() => 0))
    await job.commit(lease, { items: [], entries: [] });
  const each = (used) => Math.round((used - empty) / count);
  console.log(
    `Redis's memory: ${each(queued)} bytes for a waiting request, ${each(await memory())} for one that is done.`,
  );
  await job.close();
});
