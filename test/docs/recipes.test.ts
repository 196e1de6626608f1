import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import photos from '../../demo/photos.json' with { type: 'json' };
import { serveDemo } from '../../demo/server.js';
import { stories, TOPICS } from '../../demo/stories.js';
import { codeBlocks, execute } from '../support/docs.js';
import { jsonLines, needsShared, root, shared } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';

const hasPhotos = existsSync(shared());
const demo = await serveDemo(hasPhotos ? new Map(photos.map(({ file }) => [file, shared('assets', file)])) : undefined);
const redis = hasRedis ? await startRedis() : undefined;
const folder = mkdtempSync(join(tmpdir(), 'render-crawl-recipes-'));
afterAll(async () => {
  demo.close();
  await redis?.close();
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

const blocksOf = (page, wanted) =>
  codeBlocks(page)
    .filter(({ language }) => language === wanted)
    .map(({ code }) => code.replaceAll('http://127.0.0.1:4680/', demo.url).replace(/redis:\/\/\S+/, redis?.url));
const commandsOf = (page) =>
  [
    ...blocksOf(page, 'sh')
      .join('')
      .matchAll(/^npx render-crawl ([^#\n]+)/gm),
  ].map(([, line]) => line.trim().split(' '));

/** The groups for run-commands.mjs: the command as the page has it, and what its text says to do with it. */
function runsOf(words) {
  const counted = (name) => [...words, '--stats', `${name}.stats.json`];
  const name = words[1];
  if (['photos', 'export', 'pets.ts'].includes(name) && !hasPhotos) return [];
  if (name === 'shared') return redis ? [[counted('one'), counted('two')]] : [];
  if (name === 'nightly') return [[words], [counted(name)]];
  return [[name === 'favourites' ? counted(name) : words]];
}

beforeAll(async () => {
  const pages = ['docs/recipes.md', 'README.md'];
  mkdirSync(join(folder, 'spiders'));
  for (const code of pages.flatMap((page) => blocksOf(page, 'ts'))) {
    writeFileSync(join(folder, /^\/\/ (\S+)\n/.exec(code)[1]), code);
  }
  const groups = JSON.stringify(pages.flatMap(commandsOf).flatMap(runsOf));
  const { code, output } = await execute(process.execPath, [join(root, 'test/docs/run-commands.mjs'), groups], folder);
  expect(code, output).toBe(0);
  expect(output).not.toMatch(/incomplete/i);
}, 300_000);

const read = (file) => readFileSync(join(folder, file), 'utf8');
const itemsOf = (name) => jsonLines(read(`${name}.jsonl`));
const statsOf = (name) => JSON.parse(read(`${name}.stats.json`));
const byTitle = (list) => list.toSorted((a, b) => a.title.localeCompare(b.title));
const about = (topic) => stories.filter((story) => story.topic === topic);
const pageOf = ({ slug, title }) => ({ url: `${demo.url}stories/${slug}`, title });

test('a scroll gives each card', () => {
  expect(itemsOf('feed')).toEqual(stories.map(({ title, topic }) => ({ title, topic })));
});

test('a Next button gives each row', () => {
  expect(itemsOf('archive')).toEqual(stories.map(({ title, topic }) => ({ Title: title, Topic: topic })));
});

test('a form gives the results for each word', () => {
  expect(Object.fromEntries(itemsOf('search').map(({ word, titles }) => [word, titles]))).toEqual({
    beagle: ['The first walk', 'By popular demand'],
    bird: ['Chelsea'],
  });
});

test('each tab gives its panel', () => {
  expect(itemsOf('topics')).toEqual(TOPICS.map((topic) => ({ topic, titles: about(topic).map(({ title }) => title) })));
});

test('links, and rows with none, lead to their stories', () => {
  expect(byTitle(itemsOf('details'))).toEqual(
    byTitle(stories).map((story) => ({ ...pageOf(story), text: story.text })),
  );
  expect(byTitle(itemsOf('rows'))).toEqual(byTitle(stories.slice(0, 12)).map(pageOf));
});

test('a login that expires loses no note', () => {
  expect(byTitle(itemsOf('favourites'))).toEqual(
    byTitle(about('Pets')).map(({ title, text }) => ({ title, note: text })),
  );
  expect(statsOf('favourites').signIns).toBe(2);
});

test.for(['captured', 'api'])("the spider %s gives the API's records", (name) => {
  expect(itemsOf(name)).toMatchObject(stories.map(({ slug, text }) => ({ slug, text })));
});

test('files are stored under their own names', () => {
  const paths = itemsOf('files').map(({ topic, files }) => [topic, files[0].path]);
  expect(Object.fromEntries(paths)).toEqual(Object.fromEntries(TOPICS.map((one) => [one, `${one.toLowerCase()}.csv`])));
  expect(read('downloads/places.csv')).toBe('slug,title\ngolden-hour,"Golden hour"\nrush-hour,"Rush hour"\n');
});

test.for(['dataset', 'pets'])('the store %s has two dogs and two cats', (store, context) => {
  needsShared(context);
  const kept = itemsOf(`${store}/full/metadata`).map(({ label, url }) => `${label} ${/[\w-]+(?=\.jpg$)/.exec(url)}`);
  expect(kept.sort()).toEqual([
    'cat chelsea',
    'cat dinner-is-late',
    expect.stringMatching(/^dog (first-walk|encore)$/),
    'dog welcome-home',
  ]);
});

test('the dataset is exported in two splits', (context) => {
  needsShared(context);
  const shards = readdirSync(join(folder, 'dataset/export/parquet')).filter((file) => file.endsWith('.parquet'));
  expect(shards.sort()).toEqual(['train-00000.parquet', 'validation-00000.parquet']);
});

test("the README's spider names each story", (context) => {
  needsShared(context);
  const titles = JSON.parse(read('pets.json')).map(({ title }) => title);
  expect(titles.sort()).toEqual(stories.map(({ title }) => title).sort());
});

test('the second night fetches no story again', () => {
  expect(byTitle(itemsOf('nightly'))).toEqual(byTitle(stories).map(pageOf));
  // A job's counters go on from run to run.
  expect(statsOf('nightly').pages).toBe(stories.length);
});

test('two workers give each story once', (context) => {
  context.skip(!redis, NO_REDIS);
  expect(byTitle(itemsOf('shared'))).toEqual(byTitle(stories).map(pageOf));
});
