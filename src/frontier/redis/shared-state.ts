import { decode, encode } from '../../core/codec.js';
import type { Item } from '../../core/events.js';
import type { Connection, Script } from './connection.js';

/**
 * Sets and deletes keys. Gives the state's version and, unless it was at `version` before, all its keys and values.
 * `old` keys come from a job of format 1, which kept the state whole in `meta`.
 */
const EXCHANGE: Script = {
  name: 'crawlExchangeState',
  lua: `
    local state = key('state')
    if args.old and redis.call('HEXISTS', key('meta'), 'state') == 1 then
      for _, pair in ipairs(args.old) do redis.call('HSET', state, pair[1], pair[2]) end
      redis.call('HDEL', key('meta'), 'state')
    end
    for _, pair in ipairs(args.changed) do redis.call('HSET', state, pair[1], pair[2]) end
    for _, name in ipairs(args.deleted) do redis.call('HDEL', state, name) end
    local before = tonumber(redis.call('HGET', key('meta'), 'stateVersion') or 0)
    local version = #args.changed + #args.deleted > 0 and redis.call('HINCRBY', key('meta'), 'stateVersion', 1) or before
    if before == args.version then return { version } end
    return { version, redis.call('HKEYS', state), redis.call('HVALS', state) }`,
};

/** Keys are stored as JSON, as a table's are. A value that JSON leaves out is left out. */
function fieldsOf(state: Item): Map<string, string> {
  const fields = Object.entries(state).map(([key, value]): [string, string] => [JSON.stringify(key), encode(value)]);
  return new Map(fields.filter(([, text]) => text !== undefined));
}

/** `crawl.state`, merged by key. A worker writes the keys that it changes, and follows the others in all the rest. */
export class SharedState {
  #saved = new Map<string, string>();
  /** The keys that this worker has changed. The spider may hold their values, so they are never swapped. */
  readonly #own = new Set<string>();
  #version = -1;

  constructor(private readonly connection: Connection) {}

  /** `old` is the whole state, as a job of format 1 has it. */
  async load(old?: string): Promise<Item> {
    const state: Item = {};
    await this.exchange(state, old === undefined ? undefined : [...fieldsOf(decode(old))]);
    return state;
  }

  async exchange(state: Item, old?: [string, string][]): Promise<void> {
    const fields = fieldsOf(state);
    const changed = [...fields].filter(([field, text]) => this.#saved.get(field) !== text);
    const deleted = [...this.#saved.keys()].filter((field) => !fields.has(field));
    for (const field of [...changed.map(([name]) => name), ...deleted]) this.#own.add(field);
    const args = { changed, deleted, old, version: this.#version };
    const [version, names, texts] = await this.connection.script<[number, string[]?, string[]?]>(EXCHANGE, args);
    [this.#saved, this.#version] = [fields, version];
    if (names) this.#follow(state, new Map(names.map((name, at) => [name, texts?.[at] as string])));
  }

  #follow(state: Item, shared: Map<string, string>): void {
    // The spider has run on while Redis answered.
    const current = fieldsOf(state);
    for (const field of new Set([...shared.keys(), ...this.#saved.keys()])) {
      const [text, saved] = [shared.get(field), this.#saved.get(field)];
      if (text === saved || this.#own.has(field) || current.get(field) !== saved) continue;
      const key = JSON.parse(field);
      if (text === undefined) {
        delete state[key];
        this.#saved.delete(field);
      } else {
        const value = decode(text);
        Object.defineProperty(state, key, { value, writable: true, enumerable: true, configurable: true });
        this.#saved.set(field, encode(value));
      }
    }
  }
}
