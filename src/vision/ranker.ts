import { backgroundOf, featuresOf } from './background.js';
import { calibrated, calibration, logOdds, sigmoid } from './calibration.js';
import { type Examples, Likeness } from './likeness.js';
import type { Measurement } from './measurement.js';
import { fitProbe, type Sample } from './probe.js';
import { NeighbourGraph } from './spreading.js';
import { whitening } from './whitening.js';

/** The most images that whitening and the graph are made from. The graph takes time by their square. */
const MAX_NODES = 1200;
/** The most answers, and the most examples, that one probe learns from. */
const MAX_SAMPLES = 2000;
const MAX_SEEDS = 200;
/** Unit features are kept as 16-bit whole numbers, at half the memory. */
const SCALE = 32_767;

export interface RankOptions extends Partial<Examples> {
  /** Each image's score for the label before any answers. */
  prior: ArrayLike<number>;
  /** Whether the image at a place is of the label. */
  answers: ReadonlyMap<number, boolean>;
}

/** At most `count` of `items`, evenly spaced. */
function evenly<Item>(items: Item[], count: number): Item[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, at) => items[Math.floor((at * items.length) / count)] as Item);
}

/** Scores a set of images for a label, from examples and from a person's answers. It runs no model. */
export class Ranker {
  readonly #rows: (Int16Array | undefined)[];
  readonly #background: Float32Array[];
  readonly #featuresOf: (image: Measurement) => Float32Array | undefined;
  readonly #scratch: Float32Array;

  /** An image takes no part if it has no embedding, or one from another model than most have. */
  constructor(images: (Measurement | undefined)[]) {
    const counts = new Map<string | undefined, number>();
    for (const image of images) if (image?.embedding) counts.set(image.model, (counts.get(image.model) ?? 0) + 1);
    const [model] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
    const fits = (image?: Measurement): image is Measurement => Boolean(image?.embedding) && image?.model === model;
    const sample = evenly(images.filter(fits), MAX_NODES).map(featuresOf);
    const background = backgroundOf({ model })?.images.map(featuresOf) ?? [];
    // By the crawl alone, the wanted thing itself could be what is whitened away.
    const whiten = background.length > 0 ? whitening([...sample, ...background]) : (same: Float32Array) => same;
    this.#background = background.map(whiten);
    this.#featuresOf = (image) => (fits(image) ? whiten(featuresOf(image)) : undefined);
    this.#scratch = new Float32Array(sample[0]?.length ?? 0);
    this.#rows = images.map((image) => {
      const features = image && this.#featuresOf(image);
      if (!features) return undefined;
      const row = new Int16Array(features.length);
      for (let at = 0; at < row.length; at++) row[at] = SCALE * (features[at] as number);
      return row;
    });
  }

  /** Each image's score for a label that is taught by example: what reaches it from them through its neighbours. */
  spread(lesson: Examples): Float32Array {
    const [examples, counters] = [this.#allOf(lesson.examples), this.#allOf(lesson.counterExamples)];
    const likeness = new Likeness(examples, counters);
    const alone = this.#map((features) => likeness.score(features));
    if (examples.length < 2 || this.#background.length === 0) return alone;
    const evidence = this.evidence(lesson, alone);
    const scores = new Map([...evidence].map(([at, numbers]) => [at, calibrated(calibration.spreading, numbers)]));
    // Images that the graph had no room for are scored by a probe that learns from those in it.
    let probe: ReturnType<typeof fitProbe> | undefined;
    return this.#map((features, at) => {
      let score = scores.get(at);
      if (score === undefined) {
        probe ??= fitProbe([...scores].flatMap(([node, target]) => this.#sample(node, alone, target)));
        score = sigmoid(logOdds(alone[at] as number) + probe(features));
      }
      return likeness.vetoed(score, features);
    });
  }

  /** What `spread` calibrates, for each image in the graph. */
  evidence(lesson: Examples, alone: ArrayLike<number> = []): Map<number, number[]> {
    const seeds = evenly(this.#allOf(lesson.examples), MAX_SEEDS);
    const ranked = this.#rows.flatMap((row, at) => (row ? [at] : [])).sort((a, b) => (alone[b] ?? 0) - (alone[a] ?? 0));
    // The likeliest are all there, so that a rare label keeps its neighbours.
    const places = [...ranked.slice(0, MAX_NODES / 2), ...evenly(ranked.slice(MAX_NODES / 2), MAX_NODES / 2)];
    const nodes = places.map((at) => this.#row(at) as Float32Array);
    const graph = new NeighbourGraph([...nodes, ...seeds, ...this.#background]);
    const { reached, typical } = graph.spread(seeds.map((_, at) => nodes.length + at));
    return new Map(places.map((at, node) => [at, [reached[node] as number, typical]]));
  }

  /** `prior`, corrected by a logistic probe that is fitted to the answers. An answered image gets 1 or 0. */
  rank({ prior, answers, examples = [], counterExamples = [] }: RankOptions): Float32Array {
    const samples = evenly([...answers], MAX_SAMPLES).flatMap(([at, yes]) => this.#sample(at, prior, Number(yes)));
    const scores = Float32Array.from(prior);
    if (samples.length > 0) {
      const given = [counterExamples, examples].flatMap((images, target) =>
        evenly(this.#allOf(images), MAX_SEEDS).map((features) => ({ features, offset: 0, target })),
      );
      const probe = fitProbe([...given, ...samples]);
      this.#map((features, at) => sigmoid(logOdds(prior[at] as number) + probe(features)), scores);
    }
    for (const [at, yes] of answers) scores[at] = Number(yes);
    return scores;
  }

  #allOf(images: Measurement[]): Float32Array[] {
    return images.map(this.#featuresOf).filter((features) => features !== undefined);
  }

  #row(at: number, features: Float32Array = new Float32Array(this.#scratch.length)): Float32Array | undefined {
    const row = this.#rows[at];
    if (!row) return undefined;
    for (let place = 0; place < row.length; place++) features[place] = (row[place] as number) / SCALE;
    return features;
  }

  #sample(at: number, prior: ArrayLike<number>, target: number): Sample[] {
    const [features, offset] = [this.#row(at), logOdds(prior[at] as number)];
    return features && !Number.isNaN(offset) ? [{ features, offset, target }] : [];
  }

  /** Sets the score of each image that has features. */
  #map(
    score: (features: Float32Array, at: number) => number,
    scores = new Float32Array(this.#rows.length),
  ): Float32Array {
    for (let at = 0; at < scores.length; at++) if (this.#row(at, this.#scratch)) scores[at] = score(this.#scratch, at);
    return scores;
  }
}
