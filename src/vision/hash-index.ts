import { countBits, halves, MAX_HASH_DISTANCE } from './hash.js';

const QUARTERS = 4;
const BUCKETS = 2 ** 16;
/** For each hash: its two halves, then its successor in each quarter's bucket. */
const STRIDE = 2 + QUARTERS;
/** Images with no detail share one hash. Only the latest in such a crowded bucket are looked at. */
const MAX_CHAIN = 2000;

const quartersOf = (high: number, low: number): number[] => [high >>> 16, high & 0xffff, low >>> 16, low & 0xffff];

/**
 * Finds the hashes within `MAX_HASH_DISTANCE` bits of one, in 24 bytes each. Two such hashes have a quarter that
 * differs in one bit at most, so a search reads 68 of 262,144 buckets.
 */
export class HashIndex {
  readonly #heads = new Int32Array(QUARTERS * BUCKETS).fill(-1);
  #slots = new Int32Array(1024 * STRIDE);
  #size = 0;

  /** Returns the hash's number: 0 for the first, and so on. */
  add(phash: string): number {
    const number = this.#size++;
    if (this.#size * STRIDE > this.#slots.length) {
      const slots = new Int32Array(this.#slots.length * 2);
      slots.set(this.#slots);
      this.#slots = slots;
    }
    const hash = halves(phash);
    this.#slots.set(hash, number * STRIDE);
    for (const [quarter, value] of quartersOf(...hash).entries()) {
      this.#slots[number * STRIDE + 2 + quarter] = this.#heads[quarter * BUCKETS + value] as number;
      this.#heads[quarter * BUCKETS + value] = number;
    }
    return number;
  }

  /** The numbers of the hashes near this one, nearest first. */
  near(phash: string): number[] {
    const [high, low] = halves(phash);
    const slots = this.#slots;
    const distances = new Map<number, number>();
    for (const [quarter, value] of quartersOf(high, low).entries()) {
      // Bit 16 falls outside the quarter, and so stands for flipping none.
      for (let bit = 0; bit <= 16; bit++) {
        let number = this.#heads[quarter * BUCKETS + ((value ^ (1 << bit)) & 0xffff)] as number;
        for (let steps = 0; number >= 0 && steps < MAX_CHAIN; steps++) {
          const slot = number * STRIDE;
          const distance = countBits((slots[slot] as number) ^ high) + countBits((slots[slot + 1] as number) ^ low);
          if (distance <= MAX_HASH_DISTANCE) distances.set(number, distance);
          number = slots[slot + 2 + quarter] as number;
        }
      }
    }
    return [...distances].sort(([, a], [, b]) => a - b).map(([number]) => number);
  }
}
