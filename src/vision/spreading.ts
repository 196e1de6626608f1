import { dot } from './vectors.js';

const NEIGHBOURS = 10;
/** The share of its label that an image takes from its neighbours. */
const SHARE = 0.97;
const STEPS = 80;
/** Examples are spread in this many groups, each of which tests the others. */
const FOLDS = 5;
const FLOOR = 1e-7;

/** Images, each joined to its nearest. */
export class NeighbourGraph {
  readonly #to: Int32Array;
  readonly #cosines: Float32Array;
  readonly #weights: Float32Array;
  readonly #degrees: Float64Array;

  /** `nodes` are unit vectors, and more than ten. A graph of the first of them, `start`, saves that part of the work. */
  constructor(
    readonly nodes: Float32Array[],
    start?: NeighbourGraph,
  ) {
    this.#to = new Int32Array(nodes.length * NEIGHBOURS);
    const cosines = new Float32Array(this.#to.length).fill(-2);
    this.#cosines = cosines;
    if (start) {
      this.#to.set(start.#to);
      cosines.set(start.#cosines);
    }
    const offer = (from: number, to: number, cosine: number): void => {
      let edge = (from + 1) * NEIGHBOURS - 1;
      if (cosine <= (cosines[edge] as number)) return;
      for (; edge > from * NEIGHBOURS && cosine > (cosines[edge - 1] as number); edge--) {
        cosines[edge] = cosines[edge - 1] as number;
        this.#to[edge] = this.#to[edge - 1] as number;
      }
      cosines[edge] = cosine;
      this.#to[edge] = to;
    };
    for (let a = start?.nodes.length ?? 0; a < nodes.length; a++) {
      for (let b = 0; b < a; b++) {
        const cosine = dot(nodes[a] as Float32Array, nodes[b] as Float32Array);
        offer(a, b, cosine);
        offer(b, a, cosine);
      }
    }
    // The cube makes a far neighbour count for little.
    this.#weights = cosines.map((cosine) => Math.max(cosine, 1e-3) ** 3 / 2);
    this.#degrees = this.#gather(new Float64Array(nodes.length).fill(1));
  }

  /** For each node, the logarithm of how much of the seeds' label reaches it, and of how much reaches a typical seed. */
  spread(seeds: number[]): { reached: Float64Array; typical: number } {
    const count = Math.min(FOLDS, seeds.length);
    const folds = Array.from({ length: count }, (_, fold) =>
      this.#diffuse(seeds.filter((_, at) => at % count === fold)),
    );
    const mean = (parts: Float64Array[], node: number): number =>
      parts.reduce((sum, part) => sum + (part[node] as number), 0) / parts.length + FLOOR;
    const tests = seeds.map((seed, at) => mean(folds.toSpliced(at % count, 1), seed));
    return {
      reached: this.#degrees.map((_, node) => Math.log(mean(folds, node))),
      typical: tests.reduce((sum, test) => sum + Math.log(test), 0) / tests.length,
    };
  }

  #diffuse(seeds: number[]): Float64Array {
    const source = new Float64Array(this.#degrees.length);
    for (const seed of seeds) source[seed] = 1 / Math.sqrt(this.#degrees[seed] as number) / seeds.length;
    let values: Float64Array = source;
    for (let step = 0; step < STEPS; step++) {
      values = this.#gather(values);
      for (let at = 0; at < values.length; at++) {
        values[at] = (SHARE * (values[at] as number)) / (this.#degrees[at] as number) + (source[at] as number);
      }
    }
    return values;
  }

  /** For each node, the weighted sum of its neighbours' values. An edge goes both ways. */
  #gather(values: Float64Array): Float64Array {
    const sums = new Float64Array(values.length);
    for (let edge = 0; edge < this.#to.length; edge++) {
      const from = (edge / NEIGHBOURS) | 0;
      const to = this.#to[edge] as number;
      const weight = this.#weights[edge] as number;
      sums[from] = (sums[from] as number) + weight * (values[to] as number);
      sums[to] = (sums[to] as number) + weight * (values[from] as number);
    }
    return sums;
  }
}
