// Precision and recall of one label at a time, by the product's own verdicts at the default threshold.
// Usage: node bench/labels.mjs [--fresh]
import { openJudge } from '../dist/vision/judge.js';
import { accuracy, DETECTED, imagenetPhotos, mean, percents, print, UNDETECTED, webPhotos } from './labelled.mjs';

const [web, imagenet] = [await webPhotos(), await imagenetPhotos()];
const judges = [await openJudge({}), await openJudge({ detect: false })];

async function results(judge, word, photos) {
  await judge.setRules({ labels: [word] });
  return photos.map(({ measurement, is }) => ({ kept: judge.decide(measurement).kept, truth: is(word) }));
}

print('Precision, recall', 'Photos', 'Default', '`detect: false`');
print('---', '---', '---', '---');
for (const words of [DETECTED, UNDETECTED]) {
  const rows = [];
  for (const word of words) {
    rows.push(await Promise.all(judges.map(async (judge) => accuracy(await results(judge, word, web)))));
    print(word, web.filter(({ is }) => is(word)).length, ...rows.at(-1).map(percents));
  }
  print(`mean of ${words.length}`, '', ...judges.map((_, at) => percents(mean(rows.map((row) => row[at])))));
}
const pooled = judges.map(async (judge) =>
  accuracy([...(await results(judge, 'dog', imagenet)), ...(await results(judge, 'bird', imagenet))]),
);
print('dog and bird, on ImageNet photos', '', ...(await Promise.all(pooled)).map(percents));

const classes = [];
for (const { id } of imagenet) classes.push(...(await results(judges[0], id, imagenet)));
print('their 500 single classes', '', percents(accuracy(classes)), '');
await Promise.all(judges.map((judge) => judge.close()));
