export interface Slot<Held> {
  readonly id: number;
  /** The key of its last user. */
  key?: string;
  /** The host of its user, while it is in use. */
  host?: string;
  held?: Held;
  /** It serves only hosts that have no other. */
  readonly spare: boolean;
}

interface Waiter<Held> {
  key: string;
  host: string;
  resolve(slot: Slot<Held>): void;
  /** How often it has seen a later one go first. */
  passed: number;
}

/** With no slot changing hands for this long, their users are waiting on the network and not using the CPU. */
const STALL = 1000;

/**
 * A bounded number of places. A free one goes to the host that has the fewest, and among that host's waiters to one
 * who can use what it holds; but no waiter is passed over for ever.
 */
export class Slots<Held> {
  readonly all: Slot<Held>[];
  /** Longest unused first. */
  readonly #free: Slot<Held>[];
  readonly #waiters: Waiter<Held>[] = [];
  #made = 0;
  #stall?: NodeJS.Timeout;

  constructor(
    size: number,
    private readonly spares: number,
  ) {
    this.all = Array.from({ length: size }, () => ({ id: this.#made++, spare: false }));
    this.#free = [...this.all];
  }

  /** How many places there are, bar the spares. */
  get size(): number {
    return this.all.filter(({ spare }) => !spare).length;
  }

  get waiting(): number {
    return this.#waiters.length;
  }

  get busy(): number {
    return this.all.filter(({ host, spare }) => host !== undefined && !spare).length;
  }

  add(): void {
    this.#open(false);
  }

  /** Takes a place away, instead of giving it back. */
  remove(slot: Slot<Held>): void {
    this.all.splice(this.all.indexOf(slot), 1);
  }

  take(key: string, host: string): Promise<Slot<Held>> {
    const free = this.#free.filter(({ spare }) => !spare || this.#count(host) === 0);
    const slot = free.findLast((one) => one.held && one.key === key) ?? free.find((one) => !one.held) ?? free[0];
    if (slot) {
      this.#free.splice(this.#free.indexOf(slot), 1);
      return Promise.resolve(Object.assign(slot, { key, host }));
    }
    this.#watch();
    return new Promise((resolve) => this.#waiters.push({ key, host, resolve, passed: 0 }));
  }

  /** Has `fill` put something in a free place that holds nothing, ahead of need. Tells whether there was one. */
  async fillOne(key: string, fill: (slot: Slot<Held>) => Promise<Held>): Promise<boolean> {
    const slot = this.#free.find(({ held, spare }) => !held && !spare);
    if (!slot) return false;
    this.#free.splice(this.#free.indexOf(slot), 1);
    try {
      Object.assign(slot, { key, held: await fill(slot) });
    } finally {
      this.give(slot);
      // One that has served is the better choice for the next user.
      if (this.#free.at(-1) === slot) this.#free.unshift(this.#free.pop() as Slot<Held>);
    }
    return true;
  }

  give(slot: Slot<Held>): void {
    slot.host = undefined;
    if (!slot.spare) this.#stall?.refresh();
    const waiter = this.#next(slot);
    if (!waiter) {
      this.#free.push(slot);
      return;
    }
    const [first] = this.#waiters;
    if (first && first !== waiter && !slot.spare) first.passed++;
    this.#waiters.splice(this.#waiters.indexOf(waiter), 1);
    waiter.resolve(Object.assign(slot, { key: waiter.key, host: waiter.host }));
  }

  #open(spare: boolean): void {
    const slot = { id: this.#made++, spare };
    this.all.push(slot);
    this.give(slot);
  }

  #next(slot: Slot<Held>): Waiter<Held> | undefined {
    const [first] = this.#waiters;
    if (first && !slot.spare && first.passed >= this.size * 4) return first;
    const counts = this.#waiters.map(({ host }) => this.#count(host));
    const fewest = slot.spare ? 0 : counts.reduce((a, b) => Math.min(a, b), Infinity);
    const due = this.#waiters.filter((_, at) => counts[at] === fewest);
    return due.find(({ key }) => slot.held && key === slot.key) ?? due[0];
  }

  #count(host: string): number {
    return this.all.reduce((sum, slot) => sum + Number(slot.host === host), 0);
  }

  #watch(): void {
    if (this.#stall || this.all.length >= this.size + this.spares) return;
    this.#stall = setTimeout(() => {
      this.#stall = undefined;
      if (this.#waiters.some(({ host }) => this.#count(host) === 0)) this.#open(true);
      if (this.#waiters.length > 0) this.#watch();
    }, STALL).unref();
  }
}
