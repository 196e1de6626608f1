// Writes models/background.json: a stand-in embedding for every second ImageNet class, made from the default model's
// own weights and the demo's photos. Nothing in it is random. Run scripts/calibrate.mjs after it.
// Usage: node scripts/build.mjs && RENDER_CRAWL_ASSETS=../shared/assets node scripts/background.mjs
import { readFileSync, writeFileSync } from 'node:fs';
import sharp from 'sharp';
import { findAsset } from '../dist/vision/assets.js';
import { openClassifier } from '../dist/vision/classifier.js';
import { defaultModel } from '../dist/vision/default-model.js';
import { pack } from '../dist/vision/measurement.js';
import { readTflite, realValues } from '../dist/vision/tflite/read.js';
import { addScaled, dot, normalise } from '../dist/vision/vectors.js';

const [SIDE, WIDTH] = [224, 1280];
/** How far a stand-in lies from the typical embedding, as a multiple of it. Photos lie about as far. */
const SPREAD = 2;

const meanOf = (vectors) =>
  vectors.reduce((sum, one) => addScaled(sum, one, 1 / vectors.length), new Float32Array(WIDTH));

/** The mean embedding of the demo's photos, each whole and in quarters. */
async function typicalEmbedding() {
  const classifier = await openClassifier({ processes: 1 }, true);
  const embeddings = [];
  for (const photo of JSON.parse(readFileSync(new URL('../demo/photos.json', import.meta.url), 'utf8'))) {
    const image = sharp(await findAsset(photo)).removeAlpha();
    const quarters = [0, SIDE].flatMap((left) =>
      [0, SIDE].map((top) =>
        image
          .clone()
          .resize(2 * SIDE, 2 * SIDE)
          .extract({ left, top, width: SIDE, height: SIDE }),
      ),
    );
    for (const view of [image.clone().resize(SIDE, SIDE), ...quarters]) {
      const { embedding } = await classifier.classify({ data: await view.raw().toBuffer(), width: SIDE, height: SIDE });
      embeddings.push(Float32Array.from(embedding));
    }
  }
  await classifier.close();
  return meanOf(embeddings);
}

/** For each class, the unit vector along which the last layer tells it from the others. */
async function classDirections() {
  const { operators } = readTflite(readFileSync(await findAsset(defaultModel)));
  const weights = realValues(operators.findLast(({ inputs }) => inputs[1]?.shape.at(-1) === WIDTH).inputs[1]);
  // The first output is no class.
  const rows = Array.from({ length: 1000 }, (_, at) => weights.subarray((at + 1) * WIDTH, (at + 2) * WIDTH));
  const mean = meanOf(rows);
  return rows.map((row) => normalise(addScaled(row, mean, -1)));
}

const [typical, directions] = [await typicalEmbedding(), await classDirections()];
const step = (SPREAD * typical.reduce((a, b) => a + b)) / Math.sqrt(WIDTH);
const standIns = directions
  .filter((_, at) => at % 2 === 0)
  .map((own) => {
    // A photo of one class looks like related classes too. Without that, no stand-in would have near neighbours.
    const related = new Float32Array(WIDTH);
    for (const other of directions) if (other !== own) addScaled(related, other, Math.max(0, dot(own, other)) ** 2);
    const direction = normalise(addScaled(normalise(related), own, 1));
    const embedding = addScaled(typical.slice(), direction, step).map((value) => Math.max(0, value));
    return pack({ scores: [], embedding }).embedding;
  });
writeFileSync(new URL('../models/background.json', import.meta.url), `${JSON.stringify(standIns, null, 2)}\n`);
