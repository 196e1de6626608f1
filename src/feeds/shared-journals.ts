import type { Table } from '../core/runtime.js';
import type { Journals } from './journal.js';

/**
 * A feed's journals in a shared job's `table`. Their writes are counted there and in `local`, on this machine, so a
 * lower count in the job shows that they have gone back to an older copy. Only the worker whose turn it is may call this.
 */
export async function sharedJournals(
  table: Table<unknown>,
  local?: Journals,
): Promise<{ journals: Journals; wentBack: boolean }> {
  const copy = local?.<number>('writes');
  let writes = ((await table.get('writes')) as number | undefined) ?? 0;
  if (((await copy?.read()) ?? 0) > writes) await table.set('wentBack', true);
  const journals: Journals = (name) => ({
    read: () => table.get(name) as Promise<never>,
    async write(state) {
      await table.set(name, state);
      await table.set('writes', ++writes);
      await copy?.write(writes);
      copy?.close();
    },
    close() {},
  });
  return { journals, wentBack: (await table.get('wentBack')) === true };
}
