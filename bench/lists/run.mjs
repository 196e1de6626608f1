// Tries `scrape` on lists that other people's code draws, with no example and with one, and checks every record.
//   npm ci --prefix bench/lists --ignore-scripts && node bench/lists/run.mjs [--mode plain|example] [--keep DIR] [list...]
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { serveLists } from './sites.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { mode: { type: 'string', multiple: true, default: ['plain', 'example'] }, keep: { type: 'string' } },
});
const folder = mkdtempSync(join(tmpdir(), 'render-crawl-lists-'));
const kept = resolve(values.keep ?? folder);
mkdirSync(kept, { recursive: true });

/** A value has to be a whole field. A price has to have been read as one. */
const has = (record, wanted) =>
  Object.values(record).some((value) =>
    wanted.startsWith('$') ? value?.amount === Number(wanted.slice(1)) && value.currency === 'USD' : value === wanted,
  );

async function attempt({ name, url, expected }, mode) {
  const file = join(kept, `${name}-${mode}`);
  rmSync(`${file}.ts`, { force: true });
  // Of a list that may be sorted either way, the example is from whichever end is on its first page.
  const [example] = name.startsWith('gitea') ? expected.at(-1) : expected[1];
  const args = [
    CLI,
    'scrape',
    url,
    '--save',
    `${file}.ts`,
    ...(mode === 'example' ? ['--example', `name=${example}`] : []),
  ];
  const { error, stdout, stderr } = await new Promise((done) => {
    execFile(process.execPath, args, { cwd: folder, timeout: 240_000 }, (error, stdout, stderr) =>
      done({ error, stdout, stderr }),
    );
  });
  writeFileSync(`${file}.log`, stderr + stdout);
  const records = stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const isRight = (wanted) => (record) =>
    wanted.every((value) => has(record, value)) && (mode === 'plain' || record.name === wanted[0]);
  const right = expected.filter((wanted) => records.filter(isRight(wanted)).length === 1).length;
  const isWhole = !error && right === expected.length && records.length === right;
  return {
    isWhole,
    text: `${mode}: ${isWhole ? 'ok' : 'MISS'} ${right} of ${expected.length} right, ${records.length} given`,
  };
}

const { lists, close } = await serveLists(positionals, folder);
try {
  const wholes = values.mode.map(() => 0);
  for (const list of lists) {
    const results = await Promise.all(values.mode.map((mode) => attempt(list, mode)));
    for (const [at, { isWhole }] of results.entries()) wholes[at] += Number(isWhole);
    console.log(list.name.padEnd(16), list.paging.padEnd(32), results.map(({ text }) => text.padEnd(44)).join(''));
  }
  for (const [at, mode] of values.mode.entries())
    console.log(`${mode}: every record of ${wholes[at]} of ${lists.length} lists`);
} finally {
  await close();
  rmSync(folder, { recursive: true, force: true });
}
