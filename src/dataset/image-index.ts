import type { Store } from '../core/output.js';
import type { JobStore, Table } from '../core/runtime.js';
import { inBatches } from './batches.js';
import {
  FORMAT_VERSION,
  filesOf,
  idOf,
  isKept,
  type KeptRow,
  type Manifest,
  METADATA,
  pathOf,
  REJECTED,
  type RejectedRow,
  type Row,
  replacedBy,
} from './format.js';
import { migrateRow } from './migrate.js';
import { readKept, readManifest, readRejected, refuseForeignRows } from './read.js';
import { RecoveryLog } from './recovery-log.js';
import { idIn, referenceTo } from './reference.js';
import { removeEmptyFolders, writeManifest, writeRows } from './write.js';

/** Rows of runs with different options could name each other in a circle. */
const MAX_REPLACEMENTS = 32;

/** Some disks do not tell upper from lower case. */
const pathKey = (path: string): string => idOf(path.toLowerCase());

/**
 * The latest row of each URL. While a run lasts the rows live in the job's tables, which workers share; they are
 * merged from the store's files on opening, and published to them on closing. No file is written or orphaned before
 * its path is noted as loose, so `sweep` can make files and rows agree again without touching anyone else's files.
 */
export class ImageIndex {
  /** Of its tables and locks. */
  readonly prefix: string;
  manifest: Manifest = { version: FORMAT_VERSION, thresholds: {}, thumbs: [] };
  readonly #rows: Table<Row>;
  readonly #loose: Table<string[]>;
  /** The id that has each path which is not named after it. */
  readonly #owners: Table<string>;
  /** `bytes` is the size of the store's files of rows when the tables last held all that is in them. */
  readonly #marks: Table<number>;
  readonly #log?: RecoveryLog;

  constructor(
    readonly store: Store,
    readonly job: JobStore,
  ) {
    // By the location as given: workers may have a shared folder mounted at different absolute paths.
    this.prefix = `images.${idOf(store.location).slice(0, 8)}`;
    this.#rows = this.table('rows');
    this.#loose = this.table('drafts');
    this.#owners = this.table('paths');
    this.#marks = this.table('marks');
    if (store.folder && !job.shared) this.#log = new RecoveryLog(store.folder);
  }

  /** Whether each row reaches the store as it is put, and not only by `publish`. */
  get writesThrough(): boolean {
    return this.#log !== undefined;
  }

  table<Value>(name: string): Table<Value> {
    return this.job.table(`${this.prefix}.${name}`);
  }

  lock<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    return this.job.lock(`${this.prefix}.${name}`, work);
  }

  /** Runs `work` while no other worker is busy with this image. */
  exclusively<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    return this.job.shared ? this.lock(id, work) : work();
  }

  /** Reads the store, and mends what a killed run left. */
  async open(): Promise<void> {
    await this.refresh();
    if (!(await this.#log?.recover((id, paths) => this.#addLoose(id, paths)))) return;
    await this.publish();
    await this.sweep();
    await this.#log?.recovered();
  }

  /** Takes in what other processes have written, and tells whether there was any. */
  async refresh(): Promise<boolean> {
    let merged = false;
    await this.#alone(async () => {
      await this.#readManifest();
      merged = await this.#merge();
    });
    return merged;
  }

  /** Changes the store's manifest. The names of thumbnails add up. */
  describe(change: Partial<Manifest>): Promise<void> {
    return this.lock('publish', async () => {
      await this.#readManifest();
      const thumbs = [...new Set([...this.manifest.thumbs, ...(change.thumbs ?? [])])];
      this.manifest = { ...this.manifest, ...change, thumbs };
      await writeManifest(this.store, this.manifest);
    });
  }

  async get(id: string): Promise<Row | undefined> {
    const row = await this.#rows.get(id);
    // A job that the last release began has that release's rows.
    return row && migrateRow(row);
  }

  async *rows(): AsyncIterable<Row> {
    for await (const [, row] of this.#rows.entries()) yield migrateRow(row);
  }

  /** The row of the copy that took a duplicate's place, even if the one that it lost to has since been replaced. */
  async successorOf(row: Row): Promise<Row | undefined> {
    let copy: Row | undefined = row;
    for (let step = 0; step < MAX_REPLACEMENTS && copy && !isKept(copy) && copy.duplicate_of; step++) {
      copy = await this.get(idIn(copy.duplicate_of));
    }
    return copy === row ? undefined : copy;
  }

  /** Writes a row's files. Until the row is put they are loose. */
  async write(id: string, files: ReadonlyMap<string, Buffer>): Promise<void> {
    await this.#note(id, [...files.keys()]);
    await Promise.all([...files].map(([path, data]) => this.store.put(path, data)));
  }

  /** Makes `row` its URL's latest. The files of the one before stay until the sweep, as its line does. */
  async put(row: Row): Promise<void> {
    const own = filesOf(row, this.manifest);
    const earlier = await this.get(row.id);
    await this.#note(row.id, earlier ? filesOf(earlier, this.manifest).filter((path) => !own.includes(path)) : []);
    this.#log?.addRow(row);
    await this.#set(row);
    if (own.length > 0 && (await this.#loose.get(row.id))?.every((path) => own.includes(path))) {
      await this.#loose.delete(row.id);
    }
  }

  /** Puts `row` unless its URL has one or is `busy` getting one, and tells whether it did. */
  async addIfNew(row: Row, busy: () => boolean): Promise<boolean> {
    const added = !busy() && (await this.#rows.add(row.id, row));
    if (added) this.#log?.addRow(row);
    return added;
  }

  /** Leaves a URL with no row. */
  async forget(row: Row): Promise<void> {
    await this.#addLoose(row.id, filesOf(row, this.manifest));
    await this.#rows.delete(row.id);
  }

  /** `path` if this image may use it, and else `path` with a part of `id` added. */
  async claim(path: string, id: string): Promise<string> {
    const key = pathKey(path);
    if (!path.includes(id) && (await this.#owners.add(key, id))) return path;
    const owner = (await this.#owners.get(key)) ?? id;
    return owner === id ? path : path.replace(/(\.\w+)?$/, `-${id.slice(0, 12)}$1`);
  }

  /** Writes all rows to the store, with any that another process has put there meanwhile. */
  publish(): Promise<void> {
    return this.#alone(async () => {
      await this.#merge();
      await this.#readManifest();
      await writeManifest(this.store, this.manifest);
      await writeRows(this.store, REJECTED, this.#rejected());
      await writeRows(this.store, METADATA, this.#kept());
      await this.#marks.set('bytes', await this.#othersBytes());
    });
  }

  /** Deletes each loose file that no row owns. */
  async sweep(): Promise<void> {
    const owns = async (id: string | undefined, path: string): Promise<boolean> => {
      const row = id && (await this.get(id));
      return Boolean(row && filesOf(row, this.manifest).includes(path));
    };
    for await (const [id] of this.#loose.entries()) {
      await this.exclusively(id, async () => {
        for (const path of (await this.#loose.get(id)) ?? []) {
          const isOwned = (await owns(id, path)) || (await owns(await this.#owners.get(pathKey(path)), path));
          if (!isOwned) await this.store.delete(path);
        }
        await this.#loose.delete(id);
      });
    }
    await removeEmptyFolders(this.store);
  }

  /** Leaves the store with one line for each row, and no file without one. */
  async flush(): Promise<void> {
    await this.publish();
    await this.sweep();
    await this.#log?.end();
  }

  #alone(work: () => Promise<void>): Promise<void> {
    return this.lock('publish', () => (this.#log ? this.#log.alone(work) : work()));
  }

  async #readManifest(): Promise<void> {
    const found = await readManifest(this.store);
    if (!found) await refuseForeignRows(this.store);
    this.manifest = { ...this.manifest, ...found, version: FORMAT_VERSION };
  }

  async *#kept(): AsyncIterable<KeptRow> {
    for await (const row of this.rows()) if (isKept(row)) yield row;
  }

  async *#rejected(): AsyncIterable<RejectedRow> {
    for await (const row of this.rows()) {
      if (isKept(row)) continue;
      const copy = await this.successorOf(row);
      yield copy && isKept(copy)
        ? { ...row, duplicate_of: referenceTo(copy), detail: row.detail && replacedBy(copy) }
        : row;
    }
  }

  async #set(row: Row): Promise<void> {
    if (isKept(row) && !row.file_name.includes(row.id)) await this.#owners.set(pathKey(pathOf(row)), row.id);
    await this.#rows.set(row.id, row);
  }

  async #note(id: string, paths: string[]): Promise<void> {
    if (paths.length === 0) return;
    this.#log?.notePaths(id, paths);
    await this.#addLoose(id, paths);
  }

  async #addLoose(id: string, paths: string[]): Promise<void> {
    await this.#loose.set(id, [...new Set([...((await this.#loose.get(id)) ?? []), ...paths])]);
  }

  /** The size of the files of rows, less what this run has added to them. */
  async #othersBytes(): Promise<number> {
    const [kept, rejected] = await Promise.all([this.store.stat(METADATA), this.store.stat(REJECTED)]);
    return (kept?.size ?? 0) + (rejected?.size ?? 0) - (this.#log?.appended ?? 0);
  }

  async #merge(): Promise<boolean> {
    const bytes = await this.#othersBytes();
    if (!this.#log?.overwritten && (await this.#marks.get('bytes')) === bytes) return false;
    for (const rows of [readKept(this.store), readRejected(this.store)]) {
      await inBatches<Row>(rows, async (row) => {
        const known = await this.get(row.id);
        if (known && known.time >= row.time) return;
        if (known) await this.#addLoose(row.id, filesOf(known, this.manifest));
        await this.#set(row);
      });
    }
    await this.#marks.set('bytes', bytes);
    return true;
  }
}
