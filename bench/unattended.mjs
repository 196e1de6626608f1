// Crawls through seeded outages, rate limits, blocks, kills and Redis restarts. It fails unless each crawl ends whole
// with exit code 0, or with another code and whole after the same command is run again.
// node bench/unattended.mjs [pages] [seed] [rows, of plain-job,plain-redis,rendered-job,rendered-redis]
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { audit, html, inScratch, readLines, startRedis, startWorker } from './lib/workers.mjs';

const [PAGES = 2000, SEED = 1] = process.argv.slice(2, 4).map(Number);
const ROWS = (process.argv[4] ?? 'plain-job,plain-redis,rendered-job,rendered-redis').split(',');
const MAX_OUTAGE = 15_000;
/** One page in this many has an image. */
const PICTURE_EVERY = 10;
/** Each fault comes once in this many pages, and once at least. */
const FAULTS_EVERY = 1000;

const bytes = (key, length) => createHash('shake256', { outputLength: length }).update(`${SEED} ${key}`).digest();
const priceOf = (id) => String(bytes(`price ${id}`, 2).readUInt16LE());

function contentOf(id) {
  const links = [1, 2, 3, 4].map((n) => 4 * id + n).filter((next) => next < PAGES);
  const picture = id % PICTURE_EVERY === 0 ? `<p data-picture="/picture/${id}"></p>` : '';
  return `<h1>${id}</h1><b>${priceOf(id)}</b>${picture}${links.map((next) => `<a href="/page/${next}">x</a>`).join('')}`;
}

/** A rendered page gets its content from an API, and the spider has no `waitFor` to tell it when that has failed. */
async function answer(res, kind, id, rendered) {
  if (kind === 'picture') {
    const noise = sharp(bytes(`picture ${id}`, 12 * 12 * 3), { raw: { width: 12, height: 12, channels: 3 } });
    return res.end(await noise.resize(240, 240).jpeg().toBuffer());
  }
  if (kind !== 'page' && kind !== 'api') return html(res, '', 404);
  if (kind === 'api' || !rendered) return html(res, contentOf(id));
  html(
    res,
    `<body><script>fetch('/api/${id}').then((r) => r.text()).then((t) => document.body.innerHTML = t)</script>`,
  );
}

const spiderFor = (origin, render) => `import { imagePipeline } from 'render-crawl';
export default {
  name: 'unattended',
  startUrls: ['${origin}/page/0'],
  settings: { render: ${render}, maxOutage: ${MAX_OUTAGE} },
  pipelines: [imagePipeline({ store: 'dataset' })],
  *parse(response) {
    const [id, price] = ['h1::text', 'b::text'].map((selector) => response.css(selector).get());
    yield { id, price, imageUrls: response.css('p::attr(data-picture)').getAll().map((path) => '${origin}' + path) };
    yield* response.followAll('a');
  },
};`;

/** What is wrong with the result. */
function flawsIn(folder) {
  const file = join(folder, 'items.jsonl');
  const items = existsSync(file) ? readLines(file) : [];
  const ids = items.map(({ id }) => id);
  const hasPicture = ({ images }) => images?.length === 1 && existsSync(join(folder, 'dataset', images[0].path));
  return {
    ...audit(ids, PAGES),
    wrong: items.filter(({ id, price }) => price !== priceOf(id)).length,
    picturesLost: items.filter((item) => item.id % PICTURE_EVERY === 0 && !hasPicture(item)).length,
  };
}

async function crawl(row, folder, redis) {
  const rendered = row.startsWith('rendered');
  let draws = 0;
  const random = () => bytes(`${row} ${draws++}`, 4).readUInt32LE() / 2 ** 32;
  const someSeconds = () => sleep(1000 + 5000 * random());
  const workers = new Set();
  let ended = Promise.resolve();
  /** Gives the status to answer a request with, while the site is in trouble. */
  let refusal;

  async function refuse(how, until) {
    refusal = how;
    await until;
    refusal = undefined;
  }
  const tell = (...command) => promisify(execFile)('redis-cli', ['-u', redis.url, ...command]);
  const faults = {
    async down() {
      server.close().closeAllConnections();
      await someSeconds();
      await once(server.listen(port, '127.0.0.1'), 'listening');
    },
    unavailable: () => refuse(() => 503, someSeconds()),
    blocked: () => refuse(() => 403, someSeconds()),
    rateLimited() {
      const used = new Map();
      const limit = (second) => (used.set(second, (used.get(second) ?? 0) + 1).get(second) > 6 ? 429 : undefined);
      return refuse(() => limit(Math.floor(performance.now() / 1000)), someSeconds());
    },
    pastMaxOutage: () => refuse(() => 502, ended),
    async killed() {
      await sleep(100 * random());
      [...workers][Math.floor(random() * workers.size)]?.child.kill('SIGKILL');
    },
    ...(rendered && { apiDown: () => refuse((kind) => (kind === 'api' ? 500 : undefined), someSeconds()) }),
    ...(redis && {
      redisRestarted: () => tell('shutdown', 'save').then(redis.kill).then(someSeconds).then(redis.start),
      redisLostData: () =>
        tell('save')
          .then(() => sleep(300))
          .then(redis.kill)
          .then(redis.start),
    }),
  };
  const plan = Array(Math.ceil(PAGES / FAULTS_EVERY))
    .fill([...Object.keys(faults), 'killed'])
    .flat()
    .map((name) => ({ name, at: PAGES * (0.02 + 0.7 * random()) }))
    .sort((a, b) => a.at - b.at);
  const planned = plan.length;

  const served = new Set();
  let fault;
  const server = createServer((req, res) => {
    const [, kind, id] = req.url.split('/');
    const status = refusal?.(kind);
    if (status) return res.writeHead(status, status === 429 ? { 'retry-after': '1' } : {}).end('Trouble');
    if (kind === (rendered ? 'api' : 'page')) served.add(id);
    if (!fault && served.size >= plan[0]?.at) {
      fault = faults[plan.shift().name]().then(() => {
        fault = undefined;
      });
    }
    // The wait lets a fault come while requests are under way.
    sleep(20).then(() => answer(res, kind, Number(id), rendered));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  writeFileSync(join(folder, 'spider.mjs'), spiderFor(`http://127.0.0.1:${port}`, rendered));

  const command = ['run', 'spider.mjs', ...(redis ? ['--redis', redis.url] : ['--job', 'job']), '-o', 'items.jsonl'];
  async function work() {
    const worker = startWorker(command, folder);
    workers.add(worker);
    const code = await worker.done;
    workers.delete(worker);
    return { code, log: worker.log };
  }

  const codes = [];
  try {
    // Each fault may end one run, and the run after the last fault has to be the good one.
    while (codes.length <= planned) {
      const faultsLeft = plan.length;
      ended = Promise.all(redis ? [work(), work()] : [work()]);
      const runs = await ended;
      await fault;
      codes.push(runs.map(({ code }) => code ?? 'killed').join('+'));
      const flaws = flawsIn(folder);
      const logs = runs.map(({ log }) => log).join('\n');
      const fail = (why) => new Error(`${row} in ${folder} ${why}: ${JSON.stringify({ codes, ...flaws })}\n${logs}`);
      if (runs.some(({ code }) => code === 0) && Object.values(flaws).some(Boolean)) throw fail('is not whole');
      if (runs.every(({ code }) => code === 0)) {
        if (plan.length > 0) throw fail('ended before all its faults');
        return { faults: planned, codes: codes.join(', '), ...flaws };
      }
      if (plan.length === faultsLeft) throw fail('failed though it met no fault');
    }
    throw new Error(`${row} in ${folder} did not end: ${codes}`);
  } finally {
    server.close().closeAllConnections();
  }
}

for (const row of ROWS) {
  const redis = row.endsWith('redis') ? await startRedis(['--appendonly', 'no']) : undefined;
  try {
    console.log(row, await inScratch((folder) => crawl(row, folder, redis)));
  } finally {
    await redis?.close();
  }
}
