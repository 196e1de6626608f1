import { decode, encode } from '../../core/codec.js';
import type { Item } from '../../core/events.js';
import { isRequest, type Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import { Stats } from '../../core/stats.js';

/** A callback that gives more than this is left to the browser. */
export const MAX_OUTPUTS = 5000;

export interface Simulation {
  outputs: (Request | Item)[];
  /** It did nothing to the crawl but yield, so its outputs can stand for a real run. */
  pure: boolean;
}

/** Runs a callback on a stand-in for the crawl, so that nothing comes of it. Resolves to `undefined` if it throws. */
export async function simulate(
  runtime: Runtime,
  run: (crawl: Runtime) => AsyncIterable<Request | Item>,
): Promise<Simulation | undefined> {
  const result: Simulation = { outputs: [], pure: true };
  const quiet = (): void => {};
  const standIns: { [Key in keyof Runtime]?: () => Runtime[Key] } = {
    state: () => decode(encode(runtime.state)),
    stats: () => {
      const copy = new Stats();
      for (const [name, value] of Object.entries(runtime.stats.toJSON())) copy.set(name, value);
      return copy;
    },
    log: () => ({ debug: quiet, info: quiet, warn: quiet, error: quiet }),
    stop: () => quiet,
    on: () => () => quiet,
    // Sending a request is doing something, so such a callback always gets the browser.
    fetch: () => () => Promise.reject(new Error('A trial run fetches nothing.')),
  };
  const crawl: Runtime = Object.create(runtime);
  for (const [key, make] of Object.entries(standIns)) {
    let value: unknown;
    const get = (): unknown => {
      result.pure = false;
      value ??= make();
      return value;
    };
    Object.defineProperty(crawl, key, { get });
  }
  try {
    for await (const output of run(crawl)) {
      if (result.outputs.push(isRequest(output) ? output : { ...output }) > MAX_OUTPUTS) return undefined;
    }
    return result;
  } catch {
    return undefined;
  }
}
