// Teaching by example: each kind of the web photos is taught from five of its photos, and looked for among the rest.
// A person is simulated from the public labels, and answers on the 20 least certain photos in each round.
// Usage: node bench/like.mjs [--fresh] [--drawings]     For --drawings, first: npm install --prefix bench
import { featuresOf } from '../dist/vision/background.js';
import { openJudge } from '../dist/vision/judge.js';
import { Likeness } from '../dist/vision/likeness.js';
import { Ranker } from '../dist/vision/ranker.js';
import { accuracy, crawlsOf, mean, measurementsOf, percents, print, TAUGHT, webPhotos } from './labelled.mjs';
import { newClasses } from './like-classes.mjs';
import { readPhotos } from './photos.mjs';

const [DRAWS, ROUNDS, ANSWERS] = [5, 2, 20];

const photos = await webPhotos();
let kinds = TAUGHT;
if (process.argv.includes('--drawings')) {
  const drawings = await newClasses(readPhotos().map(({ bytes }) => bytes));
  const judge = await openJudge({ labels: ['dog'], detect: false });
  for (const [kind, images] of Object.entries(drawings)) {
    for (const image of images) photos.push({ class: kind, measurement: await judge.measure(image) });
  }
  await judge.close();
  kinds = Object.keys(drawings);
}
const everything = new Ranker(measurementsOf(photos));

/** The results with no crawl to learn from, after spreading, and after the answers. */
function trial(ranker, crawl, examples, kind) {
  const lesson = { examples: measurementsOf(examples), counterExamples: [] };
  const open = [...crawl.keys()].filter((at) => !examples.includes(crawl[at]));
  const results = (scores) => open.map((at) => ({ kept: scores[at] >= 0.5, truth: crawl[at].class === kind }));
  const likeness = Likeness.of(lesson);
  const [prior, answers] = [ranker.spread(lesson), new Map()];
  let scores = prior;
  for (let round = 0; round < ROUNDS && crawl === photos; round++) {
    const asked = open
      .filter((at) => !answers.has(at))
      .sort((a, b) => Math.abs(scores[a] - 0.5) - Math.abs(scores[b] - 0.5));
    for (const at of asked.slice(0, ANSWERS)) answers.set(at, crawl[at].class === kind);
    scores = ranker.rank({ ...lesson, prior, answers });
  }
  return [crawl.map(({ measurement }) => likeness.score(featuresOf(measurement))), prior, scores].map(results);
}

const columns = ['Each photo alone', 'After spreading', 'After 40 answers', 'Most of the crawl', 'None of it: kept'];
print('Precision, recall', ...columns);
print(...Array(columns.length + 1).fill('---'));
const show = (name, row) => print(name, ...[0, 2, 4, 6, 8].map((at) => percents(row.slice(at, at + 2))));
const rows = kinds.map((kind, at) => {
  const [some, most, none] = [...crawlsOf(photos, kind, at + 1, DRAWS)].map(({ photos: crawl, examples }) => {
    const ranker = crawl === photos ? everything : new Ranker(measurementsOf(crawl));
    return examples.map((five) => trial(ranker, crawl, five, kind));
  });
  const strays = (results) => results.filter(({ kept }) => kept).length / results.length;
  const row = mean(
    some.map((all, draw) => [...all.flatMap(accuracy), ...accuracy(most[draw][1]), strays(none[draw][1])]),
  );
  show(kind, row);
  return row;
});
show(`mean of ${kinds.length}`, mean(rows));
