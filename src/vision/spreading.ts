import { dot } from './vectors.js';

const NEIGHBOURS = 10;
/** The share of its label that an image takes from its neighbours. */
const SHARE = 0.93;
const STEPS = 40;
/** Examples are spread in this many groups, each of which tests the others. */
const FOLDS = 5;
const FLOOR = 1e-7;

/** Images, each joined to its nearest. */
export class NeighbourGraph {
  readonly #from: Int32Array;
  readonly #to: Int32Array;
  readonly #weights: Float32Array;
  readonly #degrees: Float64Array;

  /** `nodes` are unit vectors, and more than ten. */
  constructor(nodes: Float32Array[]) {
    const edges = nodes.length * NEIGHBOURS;
    this.#from = Int32Array.from({ length: edges }, (_, edge) => Math.floor(edge / NEIGHBOURS));
    this.#to = new Int32Array(edges);
    const cosines = new Float32Array(edges).fill(-2);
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
    for (const [a, node] of nodes.entries()) {
      for (let b = 0; b < a; b++) {
        const cosine = dot(node, nodes[b] as Float32Array);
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
      typical: Math.log(tests.reduce((a, b) => a + b) / tests.length),
    };
  }

  #diffuse(seeds: number[]): Float64Array {
    const source = new Float64Array(this.#degrees.length);
    for (const seed of seeds) source[seed] = 1 / Math.sqrt(this.#degrees[seed] as number) / seeds.length;
    let values: Float64Array = source;
    for (let step = 0; step < STEPS; step++) {
      values = this.#gather(values).map(
        (sum, at) => (SHARE * sum) / (this.#degrees[at] as number) + (source[at] as number),
      );
    }
    return values;
  }

  /** For each node, the weighted sum of its neighbours' values. An edge goes both ways. */
  #gather(values: Float64Array): Float64Array {
    const sums = new Float64Array(values.length);
    for (let edge = 0; edge < this.#to.length; edge++) {
      const from = this.#from[edge] as number;
      const to = this.#to[edge] as number;
      const weight = this.#weights[edge] as number;
      sums[from] = (sums[from] as number) + weight * (values[to] as number);
      sums[to] = (sums[to] as number) + weight * (values[from] as number);
    }
    return sums;
  }
}
