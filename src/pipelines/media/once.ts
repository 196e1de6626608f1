import type { Runtime } from '../../core/runtime.js';
import { idOf } from '../../dataset/format.js';

/**
 * Makes a function that does each URL's work once in a job. Those who ask meanwhile share the work, and those who ask
 * later get its result from the job's table `name`. Work that throws is not remembered. `stale` can refuse a
 * remembered result, to have the work done again.
 */
export function oncePerUrl<Result>(
  runtime: Runtime,
  name: string,
  stale: (result: Result) => boolean = () => false,
): (url: string, work: () => Promise<Result>) => Promise<Result> {
  const { job } = runtime;
  const results = job.table<Result>(name);
  const running = new Map<string, Promise<Result>>();

  async function recallOr(key: string, work: () => Promise<Result>): Promise<Result> {
    const known = await results.get(key);
    return known === undefined || stale(known) ? work() : known;
  }

  return (url, work) => {
    const key = idOf(url);
    const workAndKeep = async (): Promise<Result> => {
      const result = await work();
      await results.set(key, result);
      return result;
    };
    const acrossWorkers = (): Promise<Result> => job.lock(`${name}:${key}`, () => recallOr(key, workAndKeep));
    let result = running.get(key);
    if (!result) {
      result = recallOr(key, job.shared ? acrossWorkers : workAndKeep).finally(() => running.delete(key));
      running.set(key, result);
    }
    return result;
  };
}
