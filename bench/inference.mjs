// The default model's CPU time for an image on one thread, by precision and batch size, and each precision's accuracy
// on the shared photos. With --safe it also counts the photos that `safe` drops. Usage: node bench/inference.mjs [--safe]
import { readFileSync } from 'node:fs';
import ort from 'onnxruntime-node';
import { defaultModel } from '../dist/vision/default-model.js';
import { pixelsOf } from '../dist/vision/image-input.js';
import { openJudge } from '../dist/vision/judge.js';
import { exactWholeNumbers } from '../dist/vision/model/overflow.js';
import { tfliteToOnnx } from '../dist/vision/tflite/import.js';
import { readPhotos, shared } from './photos.mjs';

const [ROUNDS, PICTURES] = [3, 32];
process.env.RENDER_CRAWL_ASSETS ??= shared('assets');
const photos = readPhotos();
const file = readFileSync(shared(`assets/${defaultModel.file}`));
const pixels = await pixelsOf(photos[0].bytes, { width: 224, height: 224 }, 'cover');

const cases = [];
for (const precision of ['float', await exactWholeNumbers()]) {
  const session = await ort.InferenceSession.create(tfliteToOnnx(file, precision), { intraOpNumThreads: 1 });
  for (const batch of [1, 8]) {
    const image = new ort.Tensor('uint8', Buffer.concat(Array(batch).fill(pixels)), [batch, 224, 224, 3]);
    await session.run({ image });
    cases.push({ precision, batch, run: () => session.run({ image }), times: [] });
  }
}
for (let round = 0; round < ROUNDS; round++) {
  for (const { batch, run, times } of cases) {
    const start = process.cpuUsage();
    for (let done = 0; done < PICTURES; done += batch) await run();
    const { user, system } = process.cpuUsage(start);
    times.push((user + system) / 1000 / PICTURES);
  }
}
const median = ({ times }) => times.toSorted((a, b) => a - b)[ROUNDS >> 1];
for (const one of cases) {
  const ratio = (median(one) / median(cases[0])).toFixed(2);
  console.log(`${one.precision}, batches of ${one.batch}: ${median(one).toFixed(1)} ms of CPU a picture (${ratio}x)`);
}

async function verdicts(options) {
  const judge = await openJudge(options);
  return Promise.all(photos.map(({ bytes }) => judge.judge(bytes))).finally(() => judge.close());
}
for (const options of [{}, { model: { precision: 'int8' } }, { topK: 3 }]) {
  const found = (await verdicts({ labels: ['dog', 'bird'], ...options })).map(({ kept, label }) => kept && label);
  for (const label of ['dog', 'bird']) {
    const kept = photos.filter((_, at) => found[at] === label);
    const right = kept.filter((photo) => photo.label === label).length;
    const all = photos.filter((photo) => photo.label === label).length;
    console.log(
      `${JSON.stringify(options)} ${label}: found ${right} of ${all}, and kept ${kept.length - right} others`,
    );
  }
}
if (process.argv.includes('--safe')) {
  const results = await verdicts({ safe: true });
  const dropped = photos.filter((_, at) => !results[at].kept).map(({ name }) => name);
  console.log(`safe drops ${dropped.length} of ${photos.length}: ${dropped.join(', ')}`);
}
