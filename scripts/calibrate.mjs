// Writes models/calibration.json from the photos in ../shared, and prints what each word or kind reaches when it is
// left out of the fit. A fit has a few weights that all words share.
// Usage: node scripts/build.mjs && node scripts/calibrate.mjs [--fresh]
import { writeFileSync } from 'node:fs';
import {
  accuracy,
  crawlsOf,
  DETECTED,
  imagenetPhotos,
  mean,
  measurementsOf,
  percents,
  TAUGHT,
  UNDETECTED,
  webPhotos,
} from '../bench/labelled.mjs';
import { featuresOf } from '../dist/vision/background.js';
import { calibrated, classifierEvidence, detectorEvidence, SURE, sigmoid } from '../dist/vision/calibration.js';
import { scoreOf } from '../dist/vision/decide.js';
import { imagenetVocabulary } from '../dist/vision/labels/imagenet.js';
import { Likeness } from '../dist/vision/likeness.js';
import { unpackScores } from '../dist/vision/measurement.js';
import { Ranker } from '../dist/vision/ranker.js';
import { compileRules } from '../dist/vision/rules.js';

/** Logistic regression by Newton's method. It gives the bias, then the weights. */
function fit(rows) {
  const size = rows[0].evidence.length + 1;
  const weights = Array(size).fill(0);
  const inputs = rows.map(({ evidence }) => Float64Array.of(1, ...evidence));
  for (let step = 0; step < 14; step++) {
    // Each row of the Hessian, then the gradient.
    const system = weights.map(() => new Float64Array(size + 1));
    rows.forEach(({ truth, weight = 1 }, at) => {
      const x = inputs[at];
      let sum = 0;
      for (let i = 0; i < size; i++) sum += weights[i] * x[i];
      const p = sigmoid(sum);
      for (let i = 0; i < size; i++) {
        for (let j = 0; j < size; j++) system[i][j] += weight * p * (1 - p) * x[i] * x[j];
        system[i][size] += weight * (Number(truth) - p) * x[i];
      }
    });
    for (const [i, pivot] of system.entries()) {
      for (const row of system.filter((other) => other !== pivot)) {
        const factor = row[i] / pivot[i];
        for (let j = i; j <= size; j++) row[j] -= factor * pivot[j];
      }
    }
    for (const [i, row] of system.entries()) weights[i] += row[size] / row[i];
  }
  return weights.map((weight) => Number(weight.toFixed(3)));
}

const [web, imagenet] = [await webPhotos(), await imagenetPhotos()];

// Labels: every word that is true of three or more web photos.
const vocabulary = imagenetVocabulary(1001);
const countOf = (word) => web.filter(({ is }) => is(word)).length;
const words = [...new Set(web.flatMap((photo) => photo.words))].filter(
  (word) => word !== 'shorts' && countOf(word) > 2,
);
const scores = new Map([...web, ...imagenet].map((photo) => [photo, unpackScores(photo.measurement.scores)]));
const pairs = words.flatMap((word) => {
  const { classes, objects } = vocabulary.find(word, true);
  // Only the scenes list every person that they show.
  const known = word === 'person' ? web.filter(({ kind, is }) => kind === 'scene' || is(word)) : [...web, ...imagenet];
  // A word with few photos counts for more than its share, so that `person` and `flower` do not decide the fit.
  const rare = Math.sqrt(60 / countOf(word));
  return known.map((photo) => ({
    word,
    onWeb: 'words' in photo,
    truth: photo.is(word),
    weight: photo.is(word) && 'words' in photo ? rare : 1,
    classifier: classes.length > 0 && classifierEvidence(scores.get(photo), classes),
    detector: objects.length > 0 && detectorEvidence(photo.measurement.detections, objects),
  }));
});

function fitLabels(without) {
  const rows = pairs.filter(({ word }) => word !== without);
  const alone = rows.filter((row) => row.classifier && row.onWeb && row.word !== 'person');
  const classifier = fit(
    alone.map((row) => ({
      evidence: row.classifier,
      truth: row.truth,
    })),
  );
  const unsure = rows.filter((row) => row.classifier && row.detector && calibrated(classifier, row.classifier) < SURE);
  const both = fit(unsure.map((row) => ({ ...row, evidence: [...row.classifier, ...row.detector] })));
  return { classifier, both };
}

for (const list of [DETECTED, UNDETECTED]) {
  const rows = list.map((word) => {
    const [rules, others] = [compileRules({ labels: [word] }, vocabulary, []), fitLabels(word)];
    const kept = (photo) => scoreOf(rules.keep[0], rules, photo.measurement, scores.get(photo), others) >= 0.5;
    return accuracy(web.map((photo) => ({ kept: kept(photo), truth: photo.is(word) })));
  });
  console.log(`${list.length} words, each left out of its fit: ${percents(mean(rows))}`);
}
const detector = fit(
  pairs.filter((row) => row.detector && row.onWeb).map((row) => ({ ...row, evidence: row.detector })),
);

// Teaching: every kind of subject with 30 or more photos, with other examples than bench/like.mjs draws.
const kinds = [...new Set(web.map((photo) => photo.class))].filter(
  (kind) => kind && web.filter((photo) => photo.class === kind).length >= 30,
);
const features = new Map(web.map((photo) => [photo, featuresOf(photo.measurement)]));
const everything = new Ranker(measurementsOf(web));
const trials = kinds.flatMap((kind, at) =>
  [...crawlsOf(web, kind, 1000 + at, 6)].flatMap(({ share, photos, examples: draws }) => {
    const ranker = photos === web ? everything : new Ranker(measurementsOf(photos));
    return draws.slice(0, { some: 6, most: 3, none: 1 }[share]).map((examples) => {
      const likeness = new Likeness(
        examples.map((photo) => features.get(photo)),
        [],
      );
      const spread = ranker.evidence({ examples: measurementsOf(examples), counterExamples: [] });
      const rows = photos.flatMap((photo, place) => {
        const evidence = { examples: likeness.evidence(features.get(photo)), spreading: spread.get(place) };
        // A miss counts for more than a stray, which makes precision and recall about equal.
        const truth = photo.class === kind;
        return examples.includes(photo) ? [] : [{ ...evidence, truth, weight: truth ? 1.7 : 1 }];
      });
      return { kind, share, rows };
    });
  }),
);
const fitTaught = (name, without) =>
  fit(
    trials.flatMap(({ kind, rows }) => (kind === without ? [] : rows.map((row) => ({ ...row, evidence: row[name] })))),
  );
const heldOut = TAUGHT.flatMap((left) => {
  const weights = fitTaught('spreading', left);
  return trials
    .filter(({ kind, share }) => kind === left && share === 'some')
    .map(({ rows }) =>
      accuracy(rows.map(({ spreading, truth }) => ({ kept: calibrated(weights, spreading) >= 0.5, truth }))),
    );
});
console.log(`${TAUGHT.length} taught kinds, each left out of its fit: ${percents(mean(heldOut))}`);

const fitted = { ...fitLabels(), detector, examples: fitTaught('examples'), spreading: fitTaught('spreading') };
const lines = Object.entries(fitted).map(([name, weights]) => `  "${name}": [${weights.join(', ')}]`);
writeFileSync(new URL('../models/calibration.json', import.meta.url), `{\n${lines.join(',\n')}\n}\n`);
