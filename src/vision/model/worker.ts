// The main file of a process that runs one model. Its one message names the model, and images come on its input.
import { toError, UsageError } from '../../core/errors.js';
import type { ModelFacts, ModelSpec, Prediction } from './backend.js';
import { planFeed } from './input.js';
import { type RawDetection, YOLOX_SIDE, yolox } from './yolox.js';

export type Answer = { result: ModelFacts | Prediction | RawDetection[] } | { error: string };
type Predict<Result = Prediction> = (pixels: Uint8Array) => Promise<Result>;

const MAX_CLASSES = 100_000;
const MAX_EMBEDDING = 4096;

const activations = {
  none: (scores: Float32Array): Float32Array => scores,
  sigmoid: (logits: Float32Array): Float32Array => logits.map((logit) => 1 / (1 + Math.exp(-logit))),
  softmax(logits: Float32Array): Float32Array {
    const most = logits.reduce((a, b) => Math.max(a, b));
    const powers = logits.map((logit) => Math.exp(logit - most));
    const sum = powers.reduce((a, b) => a + b);
    return powers.map((power) => power / sum);
  },
};

/** A model that ends in a convolution has a whole feature map for an embedding. Runs of its numbers are summed. */
function shortened(embedding: Float32Array | undefined): Float32Array | undefined {
  if (!embedding || embedding.length <= MAX_EMBEDDING) return embedding;
  const sums = new Float32Array(MAX_EMBEDDING);
  embedding.forEach((value, at) => {
    const place = Math.floor((at * MAX_EMBEDDING) / embedding.length);
    sums[place] = (sums[place] as number) + value;
  });
  return sums;
}

async function loadDetector(spec: ModelSpec): Promise<[ModelFacts, Predict<RawDetection[]>]> {
  const backend = await (await import('./onnx-backend.js')).openOnnx(spec);
  return [{ width: YOLOX_SIDE, height: YOLOX_SIDE, classes: 80, embeds: false }, yolox(backend)];
}

async function loadClassifier(spec: ModelSpec): Promise<[ModelFacts, Predict]> {
  const backend = await (spec.kind === 'file'
    ? (await import('./onnx-backend.js')).openOnnx(spec)
    : (await import('./tfjs-backend.js')).openTfjs(spec));
  const { width, height, shape, convert, guessedScale } = planFeed(backend.input, spec);
  const run: Predict = (pixels) => backend.run(convert(pixels), shape);

  // Trial images show that the model runs, and whether it gives probabilities or logits.
  const trial = (shade: (at: number) => number): Promise<Prediction> =>
    run(new Uint8Array(width * height * 3).map((_, at) => shade(at)));
  const { scores, embedding } = await trial((at) => (at * 7919) % 251);
  if (scores.length === 0 || scores.length > MAX_CLASSES) {
    throw new UsageError(`it gives ${scores.length} numbers for an image, so it is not a classifier`);
  }
  const seen = [...scores];
  if (scores.length < 100) for (const shade of [0, 255]) seen.push(...(await trial(() => shade)).scores);
  if (!seen.every(Number.isFinite)) throw new UsageError('it gives scores that are not numbers');
  const logits = seen.some((score) => score < 0 || score > 1.001);
  const activate = activations[spec.activation ?? (!logits ? 'none' : scores.length > 1 ? 'softmax' : 'sigmoid')];
  return [
    {
      width,
      height,
      classes: scores.length,
      embeds: embedding !== undefined,
      guessedScale,
      provider: backend.provider,
      tfjsBackend: backend.tfjsBackend,
    },
    async (pixels) => {
      const prediction = await run(pixels);
      return { scores: activate(prediction.scores), embedding: shortened(prediction.embedding) };
    },
  ];
}

/** The images on standard input, each in the same buffer. */
async function* images({ width, height }: ModelFacts): AsyncIterable<Uint8Array> {
  const image = new Uint8Array(width * height * 3);
  let filled = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    for (let at = 0; at < chunk.length; ) {
      const copied = chunk.copy(image, filled, at);
      at += copied;
      filled = (filled + copied) % image.length;
      if (filled === 0) yield image;
    }
  }
}

const answer = (message: Answer): unknown => process.send?.(message, () => {});
const fail = (error: unknown): unknown => answer({ error: toError(error).message });

async function serve(spec: ModelSpec): Promise<void> {
  const [facts, predict] = await (spec.kind === 'yolox'
    ? loadDetector(spec)
    : // Not every model can give its embedding: it may be in half precision, for one.
      loadClassifier(spec).catch(() => loadClassifier({ ...spec, embed: false })));
  answer({ result: facts });
  for await (const pixels of images(facts)) await predict(pixels).then((result) => answer({ result }), fail);
}

process.once('message', (spec: ModelSpec) => serve(spec).catch(fail));
process.on('disconnect', () => process.exit());
// Ctrl-C reaches the whole process group, and the crawl still needs answers for what is in flight.
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => {});
