// The shared photos with their public labels and what both models find in them, for the accuracy benchmarks and for
// scripts/calibrate.mjs. The models' output is kept in the temporary folder; --fresh runs them again.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { openClassifier } from '../dist/vision/classifier.js';
import { openDetector } from '../dist/vision/detector.js';
import { asSeen } from '../dist/vision/image-input.js';
import { imagenetVocabulary } from '../dist/vision/labels/imagenet.js';
import { pack } from '../dist/vision/measurement.js';
import { draw, seeded } from './like-classes.mjs';
import { shared } from './photos.mjs';

process.env.RENDER_CRAWL_ASSETS ??= shared('assets');

export const DETECTED = 'dog cat car bird person pizza chair horse airplane motorcycle bicycle bus train boat'.split(
  ' ',
);
export const UNDETECTED = 'flower shoe dress t-shirt hat watch'.split(' ');
/** PASCAL VOC's spellings. */
const SYNONYMS = { tvmonitor: 'tv', diningtable: 'dining table', sofa: 'couch', pottedplant: 'potted plant' };

/** As the pipeline does it: the classifier reads a small copy, and the detector the file. */
async function measure(folder, files) {
  const cache = join(tmpdir(), 'render-crawl-bench', `${folder}.json`);
  if (existsSync(cache) && !process.argv.includes('--fresh')) return JSON.parse(readFileSync(cache, 'utf8'));
  const [classifier, detector] = [await openClassifier({}, true), await openDetector({})];
  const study = async (file) => {
    const bytes = readFileSync(shared(`${folder}/${file}`));
    const small = asSeen(bytes).resize(224, 224, { fit: 'outside' }).raw();
    const { data, info } = await small.toBuffer({ resolveWithObject: true });
    const prediction = await classifier.classify({ data, width: info.width, height: info.height });
    return [file, { model: classifier.key, ...pack(prediction), detections: await detector.detect(bytes) }];
  };
  const limit = pLimit(8);
  const entries = await Promise.all(files.map((file) => limit(study, file)));
  await Promise.all([classifier.close(), detector.close()]);
  mkdirSync(join(cache, '..'), { recursive: true });
  writeFileSync(cache, JSON.stringify(Object.fromEntries(entries)));
  return Object.fromEntries(entries);
}

/** The 961 photos that are not from ImageNet. `is(word)` says whether a word is true of one. */
export async function webPhotos() {
  const lines = readFileSync(shared('web-photos/truth.jsonl'), 'utf8').trim().split('\n');
  const rows = lines.map((line) => JSON.parse(line));
  const files = rows.map(({ file }) => file);
  const measurements = await measure('web-photos', files);
  return rows.map((row) => {
    const words = row.words.map((word) => SYNONYMS[word] ?? word);
    return { ...row, words, is: (word) => words.includes(word), measurement: measurements[row.file] };
  });
}

/** The 500 ImageNet photos. */
export async function imagenetPhotos() {
  const files = readdirSync(shared('photos')).filter((name) => name.endsWith('.jpg'));
  const measurements = await measure('photos', files.sort());
  const vocabulary = imagenetVocabulary(1001);
  const known = new Map();
  const classesOf = (word) => known.get(word) ?? known.set(word, vocabulary.find(word, true).classes).get(word);
  return files.map((file) => {
    const id = file.slice(0, 9);
    return { file, id, is: (word) => classesOf(word).includes(classesOf(id)[0]), measurement: measurements[file] };
  });
}

/** Precision and recall, from whether each photo was kept and whether it should be. */
export function accuracy(results) {
  const count = (test) => results.filter(test).length;
  const right = count(({ kept, truth }) => kept && truth);
  return [right / (count(({ kept }) => kept) || 1), right / count(({ truth }) => truth)];
}

export const mean = (rows) => rows[0].map((_, at) => rows.reduce((sum, row) => sum + row[at], 0) / rows.length);
export const percents = (shares) => shares.map((share) => `${(100 * share).toFixed(1)}%`).join(', ');
export const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);

/** Kinds of subject that have 30 or more photos, and that ImageNet lacks or knows only in part. */
export const TAUGHT =
  'daisy dandelion roses sunflowers tulips shoes dress t-shirt shorts hat menorah kangaroo brain'.split(' ');

/**
 * Crawls to find a kind in, by what share of them it is. Each has `draws` sets of five examples, which are not scored.
 * `photos` is one array for all the crawls of every photo.
 */
export function* crawlsOf(photos, kind, seed, draws) {
  const next = seeded(seed);
  const [members, others] = [true, false].map((is) => photos.filter((photo) => (photo.class === kind) === is));
  const examples = Array.from({ length: draws }, () => draw(members, 5, next));
  yield { share: 'some', photos, examples };
  yield { share: 'most', photos: [...members, ...draw(others, members.length / 5, next)], examples };
  yield { share: 'none', photos: others, examples };
}

export const measurementsOf = (photos) => photos.map(({ measurement }) => measurement);
