// The whole way to a dataset, on ../shared/web-photos: `render-crawl images` on a rendered gallery, then a review in
// the real app, whose keys a script presses from the photos' public labels. It measures accuracy, not time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';
import { findBrowser } from '../dist/download/browser/launch/find.js';
import { shared } from './photos.mjs';

const DETECTED = 'dog cat car bird person pizza chair horse airplane motorcycle bicycle bus train boat'.split(' ');
const CLASSIFIED = 'flower shoe dress t-shirt hat watch'.split(' ');
const TAUGHT = 'daisy dandelion roses sunflowers tulips shoes dress t-shirt shorts hat menorah kangaroo brain'.split(
  ' ',
);
const [EXAMPLES, ROUNDS, ANSWERS] = [5, 2, 20];

const lines = (path) =>
  readFileSync(path, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const photos = lines(shared('web-photos/truth.jsonl')).sort((a, b) => (a.file < b.file ? -1 : 1));
const byFile = new Map(photos.map((photo) => [photo.file, photo]));
const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-bench-'));

/** The page starts empty, and fetches 100 more photos whenever its end comes into sight. No name tells what one shows. */
const PAGE = `<!doctype html><title>Gallery</title><style>img { width: 150px; height: 150px }</style><main></main><hr><script>
let from = 0;
const end = document.querySelector('hr');
const watcher = new IntersectionObserver(async ([{ isIntersecting }]) => {
  if (!isIntersecting) return;
  watcher.unobserve(end);
  const files = await (await fetch('/list?from=' + from)).json();
  from += files.length;
  for (const file of files) document.querySelector('main').append(Object.assign(new Image(), { loading: 'lazy', src: '/photos/' + file }));
  if (files.length > 0) watcher.observe(end);
});
watcher.observe(end);
</script>`;

let downloads = 0;
const gallery = createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://localhost');
  const send = (type, body) => response.writeHead(200, { 'content-type': type }).end(body);
  const from = Number(searchParams.get('from'));
  if (pathname === '/') return send('text/html', PAGE);
  if (pathname === '/list') return send('application/json', JSON.stringify([...byFile.keys()].slice(from, from + 100)));
  if (!byFile.has(basename(pathname))) return response.writeHead(404).end();
  downloads++;
  send('image/jpeg', readFileSync(shared(`web-photos/${basename(pathname)}`)));
});

function start(...args) {
  const main = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
  const env = { RENDER_CRAWL_ASSETS: shared('assets'), ...process.env };
  const child = spawn(process.execPath, [main, ...args], {
    cwd,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
    timeout: 900_000,
  });
  let output = '';
  child.stderr.on('data', (text) => (output += text));
  const done = once(child, 'close').then(([code]) => {
    if (code !== 0) throw new Error(`render-crawl ${args.join(' ')} exited with ${code}:\n${output}`);
  });
  return { child, done, output: () => output };
}

/** The files that a store keeps under `label`. */
const keptAs = (store, label) =>
  new Set(
    lines(join(cwd, store, 'full/metadata.jsonl')).flatMap((row) =>
      row.labels.includes(label) ? basename(row.url) : [],
    ),
  );

function accuracy(kept, among, isWanted) {
  const found = among.filter(({ file }) => kept.has(file));
  const right = found.filter(isWanted).length;
  return { precision: found.length > 0 ? right / found.length : 0, recall: right / among.filter(isWanted).length };
}

/** Answers the least certain images, a page a round, and returns their files. */
async function review(page, store, isWanted) {
  const app = start('dataset', 'review', store);
  const answered = new Set();
  try {
    while (!/http:\S+\s/.test(app.output())) await Promise.race([once(app.child.stderr, 'data'), app.done]);
    await page.goto(/http:\S+/.exec(app.output())[0]);
    while (answered.size < ROUNDS * ANSWERS) {
      await page.locator('main[aria-busy=false] .tile[aria-current=true]:not(.reviewed)').waitFor();
      const file = basename(await page.getByRole('link', { name: 'image' }).getAttribute('href'));
      await page.keyboard.press(isWanted(byFile.get(file)) ? 'k' : 'd');
      answered.add(file);
    }
    await page.locator('main[aria-busy=false]').waitFor();
  } finally {
    app.child.kill('SIGINT');
    await app.done;
  }
  return answered;
}

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const shown = ({ precision, recall }) => `${percent(precision)} / ${percent(recall)}`;
const results = { detected: [], classified: [], taught: [], reviewed: [], unanswered: [] };

const { executable, env } = await findBrowser();
const browser = await chromium.launch({ executablePath: executable, env: { ...process.env, ...env } });
try {
  await once(gallery.listen(0, '127.0.0.1'), 'listening');
  const labels = [...DETECTED, ...CLASSIFIED].flatMap((word) => ['--label', word]);
  await start('images', `http://127.0.0.1:${gallery.address().port}/`, '--store', 'words', ...labels).done;
  const judged = ['full/metadata.jsonl', 'rejected.jsonl'].flatMap((path) => lines(join(cwd, 'words', path))).length;
  if (judged !== photos.length) throw new Error(`The crawl found ${judged} of the ${photos.length} photos.`);
  console.log('Precision / recall');
  for (const word of [...DETECTED, ...CLASSIFIED]) {
    // A subject's photo may show a person whom its words leave out.
    const isWanted = ({ words }) => words.includes(word);
    const among = photos.filter((photo) => word !== 'person' || photo.kind === 'scene' || isWanted(photo));
    const result = accuracy(keptAs('words', word), among, isWanted);
    results[DETECTED.includes(word) ? 'detected' : 'classified'].push(result);
    console.log(`  ${word.padEnd(12)} ${shown(result)}`);
  }

  const [page, crawled] = [await browser.newPage(), downloads];
  for (const name of TAUGHT) {
    const isWanted = (photo) => photo.class === name;
    const examples = photos.filter(isWanted).slice(0, EXAMPLES);
    mkdirSync(join(cwd, name));
    for (const { file } of examples) cpSync(shared(`web-photos/${file}`), join(cwd, name, file));
    rmSync(join(cwd, 'taught'), { recursive: true, force: true });
    cpSync(join(cwd, 'words'), join(cwd, 'taught'), { recursive: true });
    await start('dataset', 'judge', 'taught', '--reset', '--like', `wanted=${name}`).done;
    const among = photos.filter((photo) => !examples.includes(photo));
    results.taught.push(accuracy(keptAs('taught', 'wanted'), among, isWanted));
    const answered = await review(page, 'taught', isWanted);
    const kept = keptAs('taught', 'wanted');
    results.reviewed.push(accuracy(kept, among, isWanted));
    results.unanswered.push(
      ...[
        accuracy(
          kept,
          among.filter(({ file }) => !answered.has(file)),
          isWanted,
        ),
      ].filter(({ recall }) => recall >= 0),
    );
    console.log(
      `  like ${name.padEnd(11)} ${shown(results.taught.at(-1))}, after the review ${shown(results.reviewed.at(-1))}`,
    );
  }
  console.log(`Photos downloaded after the first crawl: ${downloads - crawled}`);
} finally {
  await browser.close();
  gallery.close().closeAllConnections();
  rmSync(cwd, { recursive: true, force: true });
}

const table = {};
for (const [title, all, least] of [
  [`${DETECTED.length} words that the detector knows`, results.detected, { precision: 0.85, recall: 0.78 }],
  [`${CLASSIFIED.length} words that it does not`, results.classified, { precision: 0.86, recall: 0.58 }],
  [`${TAUGHT.length} classes, each from ${EXAMPLES} examples`, results.taught, { precision: 0.8, recall: 0.8 }],
  [`the same after ${ROUNDS} rounds of ${ANSWERS} answers`, results.reviewed, { precision: 0.85, recall: 0.85 }],
  ['the same, leaving out the answered photos', results.unanswered],
]) {
  const mean = (key) => all.reduce((sum, one) => sum + one[key], 0) / all.length;
  const reached = { precision: mean('precision'), recall: mean('recall') };
  const met = !least || (reached.precision >= least.precision && reached.recall >= least.recall);
  table[title] = { mean: shown(reached), ...(least && { target: shown(least), met }) };
  if (!met) process.exitCode = 1;
}
console.table(table);
