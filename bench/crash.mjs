// Crawls rendered pages with images while the crawler is killed again and again, and then with a fleet that meets
// every kind of fault. It fails if an item or an image is lost or repeated. node bench/crash.mjs [kills] [seed]
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { parquetReadObjects } from 'hyparquet';
import Libsql from 'libsql';
import sharp from 'sharp';
import { audit, finish, html, inScratch, readLines, serve, startRedis, startWorker } from './lib/workers.mjs';

const [KILLS = 100, SEED = 1] = process.argv.slice(2).map(Number);
const PAGES = 150;

const bytes = (key, length) => createHash('shake256', { outputLength: length }).update(`${SEED} ${key}`).digest();
let draws = 0;
const random = () => bytes(draws++, 4).readUInt32LE() / 2 ** 32;

let onPage = () => {};
const site = await serve({
  '*': async (req, res, { pathname }) => {
    const [, kind, id] = pathname.split('/');
    if (kind === 'picture') {
      const noise = sharp(bytes(pathname, 12 * 12 * 3), { raw: { width: 12, height: 12, channels: 3 } });
      return res.end(await noise.resize(240, 240).jpeg().toBuffer());
    }
    if (kind !== 'page') return html(res, '', 404);
    onPage(req);
    const links = [1, 2, 3].map((n) => 3 * id + n).filter((next) => next < PAGES);
    const body = `<main><h1>${id}</h1><img src="/picture/${id}">${links.map((next) => `<a href="/page/${next}">x</a>`)}</main>`;
    html(res, `<body><script>document.body.innerHTML = ${JSON.stringify(body)}</script>`);
  },
});

const SPIDER = `import { imagePipeline, waitFor } from 'render-crawl';
export default {
  name: 'crash',
  startUrls: ['${site.url('/page/0')}'],
  settings: { actions: [waitFor('h1')], feedBatchSize: 16 },
  pipelines: [imagePipeline({ store: 'dataset', thumbs: { small: [32, 32] } })],
  *parse(response) {
    yield { id: Number(response.css('h1::text').get()), imageUrls: response.images('main') };
    yield* response.followAll('a');
  },
};`;

const ids = (items) => items.map(({ id }) => id);
const text = (file) => readFileSync(file, 'utf8');
const readers = {
  'items.jsonl': (file) => ids(readLines(file)),
  'items.json': (file) => ids(JSON.parse(text(file))),
  'items.csv': (file) => ids(parse(text(file), { columns: true, bom: true })),
  'items.xml': (file) =>
    [
      ...text(file)
        .replace(/<\/items>\s*$|.*$/s, (end) => end)
        .matchAll(/<id>(\d+)</g),
    ].map(([, id]) => id),
  'items.jsonl.gz': (file) =>
    ids(
      gunzipSync(readFileSync(file))
        .toString()
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ),
  'items.parquet': async (file) => ids(await parquetReadObjects({ file: new Uint8Array(readFileSync(file)).buffer })),
  'items.sqlite': (file) => ids(new Libsql(file).prepare('SELECT id FROM items').all()),
  'batches/{batch}.json': (file) => {
    const folder = join(file, '..');
    return readdirSync(folder).flatMap((name) => ids(JSON.parse(text(join(folder, name)))));
  },
};
const feedFlags = Object.keys(readers).flatMap((path) => ['-o', path]);

/** Adds up what is lost and repeated in every feed, in the store's rows, in its files, and in the items' images. */
async function check(folder, totals) {
  const rows = readLines(join(folder, 'dataset/full/metadata.jsonl'));
  const idOf = new Map(rows.map(({ file_name, url }) => [file_name, url.split('/').at(-1)]));
  const files = (path) => readdirSync(join(folder, 'dataset', path)).filter((name) => name !== 'metadata.jsonl');
  const lists = {
    rows: rows.map(({ url }) => url.split('/').at(-1)),
    files: files('full').map((name) => idOf.get(name)),
    thumbs: files('thumbs/small').map((name) => idOf.get(name)),
    images: ids(
      readLines(join(folder, 'items.jsonl')).filter(
        ({ images }) => images[0] && existsSync(join(folder, 'dataset', images[0].path)),
      ),
    ),
  };
  for (const [path, read] of Object.entries(readers)) lists[path] = await read(join(folder, path));
  for (const [name, list] of Object.entries(lists)) {
    const { lost, repeated } = audit(list, PAGES);
    totals.lost += lost;
    totals.repeated += repeated;
    if (lost + repeated > 0) throw new Error(`${name} in ${folder}: ${lost} lost, ${repeated} repeated`);
  }
  totals.items += PAGES;
}

const alone = { kills: 0, crawls: 0, items: 0, lost: 0, repeated: 0 };
while (alone.kills < KILLS) {
  await inScratch(async (folder) => {
    writeFileSync(join(folder, 'spider.mjs'), SPIDER);
    for (;;) {
      const worker = startWorker(['run', 'spider.mjs', '--job', 'job', ...feedFlags], folder);
      // Most kills come some way into the crawl, one in four while it starts or recovers, and some as it closes.
      let pagesLeft = random() < 0.25 ? 0 : Math.ceil(random() * 40);
      const wait = random() * (pagesLeft === 0 ? 1500 : 600);
      const strike = () => alone.kills < KILLS && sleep(wait).then(() => worker.child.kill('SIGKILL'));
      onPage = () => --pagesLeft === 0 && strike();
      if (pagesLeft === 0) strike();
      if ((await worker.done) !== null) return finish(worker).then(() => check(folder, alone));
      alone.kills++;
    }
  });
  alone.crawls++;
}
console.log('One machine:', alone);

const fleet = { items: 0, lost: 0, repeated: 0 };
const redis = await startRedis();
try {
  await inScratch(async (folder) => {
    writeFileSync(join(folder, 'spider.mjs'), SPIDER);
    const start = (name) =>
      startWorker(
        ['run', 'spider.mjs', '--redis', redis.url, '-s', `userAgent=${name}`, '-s', 'concurrency=2', ...feedFlags],
        folder,
      );
    const workers = Object.fromEntries(['killed', 'frozen', 'survivor'].map((name) => [name, start(name)]));
    const seen = { killed: 0, frozen: 0, survivor: 0 };
    const orphans = new Map();
    onPage = ({ url, headers }) => {
      const name = headers['user-agent'];
      const count = ++seen[name];
      if (orphans.has(url)) fleet.secondsToTakeOver ??= Math.round((performance.now() - orphans.get(url)) / 1000);
      if (name === 'killed' && count === 10) {
        workers.killed.child.kill('SIGKILL');
        orphans.set(url, performance.now());
      }
      if (name === 'frozen' && count === 12) {
        workers.frozen.child.kill('SIGSTOP');
        sleep(25_000).then(() => workers.frozen.child.kill('SIGCONT'));
      }
      if (name === 'survivor' && count === 30) fleet.redisRestarted = !!redis.kill().then(redis.start);
    };
    await Promise.all([finish(workers.survivor), finish(workers.frozen)]);
    if (seen.killed < 10 || seen.frozen < 12 || seen.survivor < 30)
      throw new Error('The crawl ended before all the faults.');
    await check(folder, fleet);
  });
} finally {
  await redis.close();
  await site.close();
}
console.log('Three workers, one killed and one frozen:', fleet);
