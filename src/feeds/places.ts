import { createReadStream, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import type { Store } from '../core/output.js';
import { openStore } from '../file-stores/open.js';
import { parseRemote, schemeOf } from '../file-stores/paths.js';

/** Changes whenever a file does. */
export interface Stamp {
  size: number;
  modified: number;
}

export const sameStamp = (a?: Stamp, b?: Stamp): boolean => a?.size === b?.size && a?.modified === b?.modified;

/** Where one file of a feed lies. */
export type Place = {
  shown: string;
  /** None while there is no file. */
  stamp(): Promise<Stamp | undefined>;
  read(): Promise<Readable | undefined>;
  remove(): Promise<void>;
} & ({ file: string } | { file?: undefined; put(file: string): Promise<void> });

/** Finds the places of one feed's files. Those in one remote folder share a connection. */
export class Places {
  #open?: { location: string; store: Store };

  /** A remote place serves until one in another folder is asked for. */
  async at(path: string): Promise<Place> {
    if (!schemeOf(path)) return localPlace(path);
    const { shown, path: inside } = parseRemote(path);
    const location = path.slice(0, inside ? path.lastIndexOf('/') : undefined);
    const name = inside.slice(inside.lastIndexOf('/') + 1);
    if (this.#open?.location !== location) {
      await this.close();
      this.#open = { location, store: await openStore(location) };
    }
    const { store } = this.#open;
    return {
      shown,
      read: () => store.read(name),
      remove: () => store.delete(name),
      put: (file) => store.put(name, { file }),
      async stamp() {
        const info = await store.stat(name);
        return info && { size: info.size, modified: info.modified.getTime() };
      },
    };
  }

  async close(): Promise<void> {
    await this.#open?.store.close();
    this.#open = undefined;
  }
}

function localPlace(shown: string): Place {
  const file = resolve(shown);
  return {
    shown,
    file,
    read: async () => createReadStream(file),
    remove: () => rm(file, { force: true }),
    async stamp() {
      const info = statSync(file, { throwIfNoEntry: false });
      return info && { size: info.size, modified: info.mtimeMs };
    },
  };
}
