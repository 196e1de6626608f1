// Downloading, classifying and storing photos, beside a bare sharp and ONNX Runtime loop on all cores.
// Each side is a process of its own, timed with its start-up. The bare loop has no detector.
// Usage: node bench/images.mjs [photos] [rounds] [--no-detect]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { readPhotos, shared } from './photos.mjs';

const { values, positionals } = parseArgs({ options: { 'no-detect': { type: 'boolean' } }, allowPositionals: true });
const [count = 3000, rounds = 3] = positionals.map(Number);
const PER_PAGE = 50;
const photos = readPhotos();
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const server = createServer(({ url }, res) => {
  const [, kind, number] = url.split('/');
  if (kind === 'photo') return res.end(photos[number % photos.length].bytes);
  const numbers = (from, to, step) => Array.from({ length: Math.ceil((to - from) / step) }, (_, i) => from + i * step);
  const tags =
    kind === 'page'
      ? numbers(Number(number), Math.min(count, Number(number) + PER_PAGE), 1).map((n) => `<img src="/photo/${n}">`)
      : numbers(0, count, PER_PAGE).map((n) => `<a href="/page/${n}">${n}</a>`);
  res.writeHead(kind === 'robots.txt' ? 404 : 200, { 'content-type': 'text/html' }).end(tags.join(''));
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;

// The photos repeat, so duplicates are kept: both sides then store the same files.
const sides = {
  'bare loop': [here('images-bare.mjs'), origin, String(count), 'out/full/dog'],
  'render-crawl': [
    here('../dist/cli/main.js'),
    'images',
    origin,
    ...'--label dog --store out --no-dedupe -s render=false'.split(' '),
    ...(values['no-detect'] ? ['--no-detect'] : []),
  ],
};

async function time(args) {
  const cwd = mkdtempSync(join(tmpdir(), 'render-crawl-bench-'));
  try {
    const began = performance.now();
    const env = { RENDER_CRAWL_ASSETS: shared('assets'), ...process.env };
    const [code] = await once(spawn(process.execPath, args, { cwd, env, stdio: 'inherit' }), 'close');
    if (code !== 0) throw new Error(`${args[0]} exited with ${code}`);
    return {
      rate: (1000 * count) / (performance.now() - began),
      stored: existsSync(join(cwd, 'out/full/dog')) ? readdirSync(join(cwd, 'out/full/dog')).length : 0,
    };
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

// The first run after a build translates the model.
await time(sides['render-crawl'].with(2, `${origin}/page/${Math.max(0, count - 1)}`));
const runs = Object.fromEntries(Object.keys(sides).map((name) => [name, []]));
for (let round = 0; round < rounds; round++) {
  for (const [name, args] of Object.entries(sides)) runs[name].push(await time(args));
}
server.close();

const rates = (name) => runs[name].map(({ rate }) => rate).sort((a, b) => a - b);
const median = (name) => rates(name)[Math.floor(rounds / 2)];
const summary = (name) => ({
  'photos/s': median(name).toFixed(1),
  spread: `${rates(name)[0].toFixed(1)} to ${rates(name).at(-1).toFixed(1)}`,
  stored: runs[name][0].stored,
  ratio: (median(name) / median('bare loop')).toFixed(2),
});
console.table(Object.fromEntries(Object.keys(sides).map((name) => [name, summary(name)])));
const expected = runs['bare loop'][0].stored;
if (expected === 0) throw new Error('No dog was among the photos, which come in class order. Give 500 or more.');
if (runs['render-crawl'].some(({ stored }) => Math.abs(stored - expected) > 0.05 * expected)) {
  throw new Error('The two sides did not store about the same photos.');
}
