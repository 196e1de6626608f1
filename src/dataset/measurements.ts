import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Store } from '../core/output.js';
import { asFatal, unlessMissing } from '../file-stores/faults.js';
import type { Measurement } from '../vision/measurement.js';
import { MEASUREMENTS } from './format.js';
import { parse, readBytes } from './read.js';

/** All that was found out about one image, and that its row does not say. */
export interface StoredMeasurement extends Measurement {
  /** The SHA-1 of the bytes that were served, to tell whether a later download is the same. */
  digest?: string;
  sharpness?: number;
  /** Its site or its page opts out. */
  noai?: boolean;
}

const pathFor = (id: string): string => `${MEASUREMENTS}${id}.json`;

/**
 * A file for each image. On a disk they are read and written in place and without the thread pool, which costs a tenth:
 * one that a crash cuts short counts as absent, and is measured again.
 */
export class Measurements {
  #hasFolder = false;

  constructor(private readonly store: Store) {}

  async get(id: string): Promise<StoredMeasurement | undefined> {
    const { folder } = this.store;
    const read = async () => (folder ? readFileSync(join(folder, pathFor(id))) : readBytes(this.store, pathFor(id)));
    const bytes = await read().catch(unlessMissing);
    return bytes && parse(bytes.toString());
  }

  async getAll(ids: readonly string[]): Promise<(StoredMeasurement | undefined)[]> {
    const all: (StoredMeasurement | undefined)[] = [];
    for (let at = 0; at < ids.length; at += 64) {
      all.push(...(await Promise.all(ids.slice(at, at + 64).map((id) => this.get(id)))));
    }
    return all;
  }

  delete(id: string): Promise<void> {
    return this.store.delete(pathFor(id));
  }

  async set(id: string, measurement: StoredMeasurement): Promise<void> {
    const { folder, location } = this.store;
    const json = JSON.stringify(measurement);
    if (!folder) return this.store.put(pathFor(id), Buffer.from(json));
    try {
      if (!this.#hasFolder) mkdirSync(join(folder, MEASUREMENTS), { recursive: true });
      this.#hasFolder = true;
      writeFileSync(join(folder, pathFor(id)), json);
    } catch (cause) {
      throw asFatal(`write ${pathFor(id)} in ${location}`, cause);
    }
  }
}
