import { backgroundOf, featuresOf } from './background.js';
import { calibrated, calibration, logOdds, sigmoid } from './calibration.js';
import { type Examples, Likeness } from './likeness.js';
import { fitLinearProbe, type Sample } from './linear-probe.js';
import type { Measurement } from './measurement.js';
import { NeighbourGraph } from './spreading.js';
import { dot } from './vectors.js';
import { whitening } from './whitening.js';

/** The most images that whitening and the graph are made from. The graph takes time by their square. */
const MAX_NODES = 1200;
/** The most answers, examples, and clear cases of each side that are learnt from. */
const MAX_SAMPLES = 2000;
const MAX_SEEDS = 200;
const MAX_ANCHORS = 200;
/** A score above this is a clear case. */
const CLEAR = 0.9;
/** Above this cosine, two images are one. */
const SAME = 0.9;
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
  /** Where `#rows` has one. */
  readonly #places: number[];
  #graph?: NeighbourGraph;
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
    this.#places = this.#rows.flatMap((row, at) => (row ? [at] : []));
  }

  /**
   * Each image's score for a label that is taught by example, from what reaches it through its neighbours. There is none
   * from a single example, nor without a fixed background.
   */
  spread(lesson: Examples, fit = calibration): Float32Array | undefined {
    const evidence = this.evidence(lesson);
    if (!evidence) return undefined;
    const likeness = this.#likeness(lesson);
    const scores = new Map([...evidence].map(([at, numbers]) => [at, calibrated(fit.spreading, numbers)]));
    // Images that the graph had no room for are scored by a probe that learns from those in it.
    let probe: ReturnType<typeof fitLinearProbe> | undefined;
    const beyond = (features: Float32Array): number => {
      probe ??= fitLinearProbe(
        [...scores].map(([at, target]) => {
          const node = this.#row(at) as Float32Array;
          return { features: node, offset: logOdds(likeness.score(node)), target };
        }),
      );
      return sigmoid(logOdds(likeness.score(features)) + probe(features));
    };
    return this.#map((features, at) => likeness.vetoed(scores.get(at) ?? beyond(features), features));
  }

  /** The numbers that `spread` calibrates, for each image in the graph. */
  evidence(lesson: Examples): Map<number, number[]> | undefined {
    if (this.#background.length === 0) return undefined;
    const likeness = this.#likeness(lesson);
    const { places, graph } = this.#graphFor(likeness);
    const nodes = [...graph.nodes];
    // An example that is in the crawl too would spread to little but its own copy.
    const seeds = evenly(this.#allOf(lesson.examples), MAX_SEEDS).map((example) => {
      const copy = nodes.findIndex((node) => dot(node, example) > SAME);
      return copy >= 0 ? copy : nodes.push(example) - 1;
    });
    if (new Set(seeds).size < 2) return undefined;
    const { reached, typical } = new NeighbourGraph(nodes, graph).spread([...new Set(seeds)]);
    const numbers = (node: number) => [
      ...likeness.evidence(nodes[node] as Float32Array),
      reached[node] as number,
      typical,
    ];
    return new Map(places.map((at, node) => [at, numbers(node)]));
  }

  /** `prior`, corrected by a logistic probe that is fitted to the answers. An answered image gets 1 or 0. */
  rank({ prior, answers, examples = [], counterExamples = [] }: RankOptions): Float32Array {
    const samples = evenly([...answers], MAX_SAMPLES).flatMap(([at, yes]) => this.#sample(at, prior, Number(yes)));
    const scores = Float32Array.from(prior);
    if (samples.length > 0) {
      const given = [counterExamples, examples].flatMap((images, target) =>
        evenly(this.#allOf(images), MAX_SEEDS).map((features) => ({ features, offset: 0, target })),
      );
      // Clear cases hold the probe in place. Else a person who only drops would teach it to drop everything.
      const open = this.#places.filter((at) => !answers.has(at));
      const anchors = [(score: number) => score > CLEAR, (score: number) => score < 1 - CLEAR]
        .flatMap((isClear) =>
          evenly(
            open.filter((at) => isClear(prior[at] as number)),
            MAX_ANCHORS,
          ),
        )
        .flatMap((at) => this.#sample(at, prior, prior[at] as number));
      const probe = fitLinearProbe([...given, ...samples, ...anchors]);
      this.#map((features, at) => sigmoid(logOdds(prior[at] as number) + probe(features)), scores);
    }
    for (const [at, yes] of answers) scores[at] = Number(yes);
    return scores;
  }

  #likeness({ examples, counterExamples }: Examples): Likeness {
    return new Likeness(this.#allOf(examples), this.#allOf(counterExamples));
  }

  /** A graph whose first nodes are the images at `places`. Where all fit, one graph serves every label. */
  #graphFor(likeness: Likeness): { places: number[]; graph: NeighbourGraph } {
    const graphOf = (places: number[]): NeighbourGraph =>
      new NeighbourGraph([...places.map((at) => this.#row(at) as Float32Array), ...this.#background]);
    if (this.#places.length <= MAX_NODES) {
      this.#graph ??= graphOf(this.#places);
      return { places: this.#places, graph: this.#graph };
    }
    const scores = this.#map((features) => likeness.evidence(features)[0] as number);
    const ranked = this.#places.toSorted((a, b) => (scores[b] as number) - (scores[a] as number));
    // The likeliest are all there, so that a rare label keeps its neighbours.
    const likeliest = ranked.splice(0, MAX_NODES / 4);
    const places = [...likeliest, ...evenly(ranked, MAX_NODES - likeliest.length)];
    return { places, graph: graphOf(places) };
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
    for (const at of this.#places) scores[at] = score(this.#row(at, this.#scratch) as Float32Array, at);
    return scores;
  }
}
