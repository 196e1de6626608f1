import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { beforeEach, expect, test } from 'vitest';
import { Ranker } from '../../dist/vision/ranker.js';
import { needsShared, shared, tempDir } from '../support/harness.js';
import { judgeWith, photos } from '../support/vision.js';

// Samples, to keep the suite short. bench/labels.mjs and bench/like.mjs measure all the photos.
beforeEach(needsShared);

const webPhotos = () =>
  readFileSync(shared('web-photos', 'truth.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .map((row) => ({ ...row, path: shared('web-photos', row.file) }));

const measured = (judge, rows) =>
  pLimit(8).map(rows, async (row) => ({ ...row, image: await judge.measure(readFileSync(row.path)) }));

function expectAccuracy(results, [precision, recall]) {
  const count = (keep) => results.filter(keep).length;
  const right = count(({ kept, truth }) => kept && truth);
  expect(right / count(({ kept }) => kept)).toBeGreaterThanOrEqual(precision);
  expect(right / count(({ truth }) => truth)).toBeGreaterThanOrEqual(recall);
}

test('dogs and birds are told from the other ImageNet photos', async () => {
  const groups = { dog: 'n02084071', bird: 'n01503061' };
  const judge = await judgeWith({ labels: Object.keys(groups) });
  const isWanted = (photo) => Object.values(groups).some((id) => photo.groups.includes(id));
  const rows = await measured(
    judge,
    photos().filter((photo, at) => isWanted(photo) || at % 8 === 0),
  );
  const results = Object.entries(groups).flatMap(([word, id]) =>
    rows.map((row) => ({ kept: judge.decide(row.image).labels.includes(word), truth: row.groups.includes(id) })),
  );
  expectAccuracy(results, [0.95, 0.93]);
});

test('everyday words are found in scenes', async () => {
  const words = ['person', 'car', 'dog', 'cat', 'horse', 'bus'];
  const judge = await judgeWith({ labels: words });
  const rows = await measured(
    judge,
    webPhotos().filter(({ source }) => source === 'voc'),
  );
  const results = words.flatMap((word) =>
    rows.map((row) => ({ kept: judge.decide(row.image).labels.includes(word), truth: row.words.includes(word) })),
  );
  expectAccuracy(results, [0.8, 0.7]);
});

test('a kind is taught from five photos, whatever its share of the crawl, and answers mend what is left', async () => {
  const all = webPhotos();
  const wanted = all.filter((row) => row.class === 'shorts');
  const folder = tempDir();
  for (const { path, file } of wanted.splice(0, 5)) copyFileSync(path, join(folder, file.toUpperCase()));
  writeFileSync(join(folder, 'broken.jpg'), 'not an image');
  writeFileSync(join(folder, 'Thumbs.db'), '');
  const judge = await judgeWith({ like: { shorts: folder } });
  expect(judge.warnings).toEqual([expect.stringContaining('broken.jpg')]);
  const members = await measured(judge, wanted);
  const others = await measured(
    judge,
    all.filter((row, at) => row.class !== 'shorts' && at % 6 === 0),
  );
  async function results(crawl, answers = []) {
    await judge.learn(
      crawl.map(({ image }) => image),
      answers,
    );
    return crawl.map((row) => ({ ...row, ...judge.decide(row.image), truth: members.includes(row) }));
  }

  const crawl = [...members, ...others];
  const first = await results(crawl);
  expectAccuracy(first, [0.75, 0.8]);
  expect((await results(crawl.toReversed())).reverse()).toEqual(first);
  expectAccuracy(await results([...members, ...others.filter((_, at) => at % 30 === 0)]), [0.9, 0.8]);
  const unrelated = await results(others.filter(({ words }) => words.includes('flower')));
  expect(unrelated.filter(({ kept }) => kept)).toEqual([]);

  const unsure = first.toSorted((a, b) => Math.abs(a.score - 0.5) - Math.abs(b.score - 0.5)).slice(0, 20);
  const answers = unsure.map(({ image, truth }) => ({ image, label: truth ? 'Shorts' : null }));
  expectAccuracy(await results(crawl, answers), [0.9, 0.9]);

  // A person who drops three good photos, and answers nothing else, does not lose the rest.
  const ranker = new Ranker([...crawl.map(({ image }) => image), undefined]);
  const prior = [...crawl.map((_, at) => (at < members.length ? 0.97 : 0.02)), 0.75];
  const scores = ranker.rank({ prior, answers: new Map([0, 1, 2].map((at) => [at, false])) });
  expect([...scores.keys()].filter((at) => scores[at] >= 0.5)).toEqual([...members.keys(), crawl.length].slice(3));
});
