import { AsyncLocalStorage } from 'node:async_hooks';

/**
 * Before Node 24, every promise in the process pays for a storage that has once been used. This one is off whenever
 * nothing that it has run is unfinished, which suits Playwright: it stores only which of its calls is under way.
 */
export class RestingStorage<Store> extends AsyncLocalStorage<Store> {
  #unfinished = 0;

  override run<Result, Args extends unknown[]>(store: Store, work: (...args: Args) => Result, ...args: Args): Result {
    const end = (): void => {
      if (--this.#unfinished === 0) this.disable();
    };
    let result: Result | undefined;
    this.#unfinished++;
    try {
      result = super.run(store, work, ...args);
      // A new promise, so that a rejection which nobody handles is still reported.
      return result instanceof Promise ? (result.finally(end) as Result) : result;
    } finally {
      if (!(result instanceof Promise)) end();
    }
  }
}
