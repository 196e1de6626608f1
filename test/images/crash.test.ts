import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, site, startCli, tempDir } from '../support/harness.js';
import { datasetIn, filesIn, jpeg } from '../support/images.js';
import { html } from '../support/server.js';

const PAGES = 12;
const EACH = 5;

/** Runs a spider to its end, killing it as the site serves each of `kills` images in turn. */
async function crawlWithKills(kills, flags, options = '') {
  const pictures = await Promise.all(
    Array.from({ length: PAGES * EACH }, (_, n) => Promise.all([jpeg(n), jpeg(n, 160)])),
  );
  let onPicture = () => {};
  const server = await site({
    '/page': (_req, res, url) => {
      const first = EACH * Number(url.searchParams.get('n'));
      const pair = (_, i) => `<img src="/picture?n=${first + i}&size=1"><img src="/picture?n=${first + i}&size=0">`;
      html(res, Array.from({ length: EACH }, pair).join(''));
    },
    '/picture': (_req, res, { searchParams }) => {
      res.end(pictures[searchParams.get('n')][searchParams.get('size')]);
      onPicture();
    },
  });
  const cwd = tempDir();
  writeFileSync(
    join(cwd, 'spider.mjs'),
    `import { imagePipeline } from 'render-crawl';
    export default {
      name: 'crash',
      startUrls: Array.from({ length: ${PAGES} }, (_, n) => '${server.url('/page?n=')}' + n),
      settings: { render: false },
      pipelines: [imagePipeline({ store: 'store', thumbs: { t: 20 }, report: false, ${options} })],
      parse: (response) => ({ imageUrls: response.images() }),
    };`,
  );
  for (let left of [...kills, Infinity]) {
    const { child, done } = startCli(['run', 'spider.mjs', '-O', 'items.jsonl', ...flags], { cwd });
    onPicture = () => --left === 0 && child.kill('SIGKILL');
    const { code, stderr } = await done;
    if (left === Infinity) expect(code, stderr).toBe(0);
  }
  const store = join(cwd, 'store');
  const { kept } = datasetIn(store);
  expect(filesIn(store).filter((name) => !name.startsWith('full/'))).toEqual(
    ['dataset.json', 'rejected.jsonl', ...kept.map(({ id }) => `thumbs/t/${id}.jpg`)].sort(),
  );
  return { store, kept, server, items: jsonLines(readFileSync(join(cwd, 'items.jsonl'), 'utf8')) };
}

test.each([[['--job', 'job']], [[]]])('after kills, with %j, files, rows and items agree', async (flags) => {
  const { store, kept, items, server } = await crawlWithKills([25, 41, 33], flags);
  expect(kept.map(({ width }) => width)).toEqual(Array(PAGES * EACH).fill(320));
  const paths = items.flatMap(({ images }) => images.map(({ path }) => path));
  expect(paths.filter((path) => existsSync(join(store, path)))).toHaveLength(PAGES * EACH);
  expect(paths).toHaveLength(PAGES * EACH);
  // Starting afresh each time would take all 120 and the 99 before the kills.
  expect(server.requests.filter(({ path }) => path.startsWith('/picture')).length).toBeLessThan(219);
});

test('a quota holds over kills', async () => {
  expect((await crawlWithKills([30, 25], ['--job', 'job'], 'perLabel: 40')).kept).toHaveLength(40);
});
