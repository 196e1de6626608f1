/** A map that forgets its least recently used entry once it holds `limit`. */
export class Recent<Value> {
  readonly #entries = new Map<string, Value>();

  constructor(
    private readonly limit: number,
    private readonly onForget?: (value: Value) => void,
  ) {}

  get(key: string): Value | undefined {
    const value = this.#entries.get(key);
    return value === undefined ? undefined : this.set(key, value);
  }

  /** The value of `key`, made if there is none. */
  obtain(key: string, make: () => Value): Value {
    return this.get(key) ?? this.set(key, make());
  }

  set(key: string, value: Value): Value {
    this.#entries.delete(key);
    this.#entries.set(key, value);
    if (this.#entries.size > this.limit) {
      const [oldest, forgotten] = this.#entries.entries().next().value as [string, Value];
      this.#entries.delete(oldest);
      this.onForget?.(forgotten);
    }
    return value;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  values(): Iterable<Value> {
    return this.#entries.values();
  }
}
