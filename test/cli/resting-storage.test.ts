import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { RestingStorage } from '../../src/bundle/resting-storage.js';

test('each run keeps its store however runs overlap and end, and the storage rests only after the last', async () => {
  const run = fc.record({ after: fc.nat(4), turns: fc.option(fc.nat(4)), fails: fc.boolean() });
  await fc.assert(
    fc.asyncProperty(fc.array(run, { minLength: 1, maxLength: 8 }), async (runs) => {
      const storage = new RestingStorage();
      let unfinished = 0;
      const restedWith = [];
      const disable = storage.disable.bind(storage);
      vi.spyOn(storage, 'disable').mockImplementation(() => void (restedWith.push(unfinished) && disable()));
      const wait = async (turns) => {
        for (let left = turns; left > 0; left--) await turn();
      };
      const outcomes = await Promise.allSettled(
        runs.map(async ({ after, turns, fails }, id) => {
          const end = () => {
            unfinished--;
            if (fails) throw storage.getStore();
            return storage.getStore();
          };
          await wait(after);
          unfinished++;
          return storage.run(id, turns === null ? end : () => wait(turns).then(end));
        }),
      );
      expect(outcomes).toEqual(
        runs.map(({ fails }, id) => (fails ? { status: 'rejected', reason: id } : { status: 'fulfilled', value: id })),
      );
      expect(new Set(restedWith)).toEqual(new Set([0]));
    }),
    { seed: 1 },
  );
});
