import type { Store } from '../../core/output.js';
import type { JobStore, Table } from '../../core/runtime.js';
import { missingFiles } from '../../dataset/existing.js';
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
  replacedBy,
} from '../../dataset/format.js';
import { readKept, readManifest, readRejected, refuseForeignRows } from '../../dataset/read.js';
import { removeEmptyFolders, writeManifest, writeRows } from '../../dataset/write.js';
import { inBatches } from './batches.js';
import { Journal } from './journal.js';

export type Row = KeptRow | RejectedRow;

/** Rows of runs with different options could name each other in a circle. */
const MAX_REPLACEMENTS = 32;

/**
 * The latest row of each URL. While a crawl runs the rows live in the job's tables, which workers share; they are
 * merged from the store's files on opening, and published to them on closing. No file is written or orphaned before
 * its path is noted as a draft, so `sweep` can make files and rows agree again without touching anyone else's files.
 */
export class Ledger {
  readonly #rows: Table<Row>;
  readonly #drafts: Table<string[]>;
  /** `bytes` is the size of the store's files of rows when the tables last held all that is in them. */
  readonly #marks: Table<number>;
  readonly #journal?: Journal;
  readonly #prefix: string;
  #manifest: Manifest = { version: FORMAT_VERSION, thresholds: {}, thumbs: [] };

  constructor(
    readonly store: Store,
    readonly job: JobStore,
  ) {
    // By the location as given: workers may have a shared folder mounted at different absolute paths.
    this.#prefix = `images.${idOf(store.location).slice(0, 8)}`;
    this.#rows = this.table('rows');
    this.#drafts = this.table('drafts');
    this.#marks = this.table('marks');
    if (store.folder && job.kind !== 'redis') this.#journal = new Journal(store.folder);
  }

  /** Whether each row reaches the store as it is put, and not only by `publish`. */
  get writesThrough(): boolean {
    return this.#journal !== undefined;
  }

  table<Value>(name: string): Table<Value> {
    return this.job.table(`${this.#prefix}.${name}`);
  }

  lock<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    return this.job.lock(`${this.#prefix}.${name}`, work);
  }

  /** Runs `work` while no other worker is busy with this picture. */
  exclusively<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    return this.job.kind === 'redis' ? this.lock(id, work) : work();
  }

  /** Reads the store, mends what a killed run left, and calls `changed` unless other workers have done all this. */
  async open(thumbs: string[], changed: () => Promise<void>): Promise<void> {
    await this.#alone(async () => {
      const found = await readManifest(this.store);
      if (!found) await refuseForeignRows(this.store);
      this.#manifest = { ...this.#manifest, ...found, thumbs: [...new Set([...(found?.thumbs ?? []), ...thumbs])] };
      await writeManifest(this.store, this.#manifest);
      if (this.job.kind === 'redis' && (await this.#isCurrent())) return;
      const bytes = await this.#bytes();
      await this.#merge();
      await this.#takeStock();
      await changed();
      await this.#marks.set('bytes', bytes);
    });
    if (await this.#journal?.recover((id, paths) => this.#addDrafts(id, paths))) {
      await this.publish();
      await this.sweep();
    }
    await this.#journal?.begin();
  }

  get(id: string): Promise<Row | undefined> {
    return this.#rows.get(id);
  }

  async *rows(): AsyncIterable<Row> {
    for await (const [, row] of this.#rows.entries()) yield row;
  }

  /** Writes a row's files. Until the row is put they are drafts. */
  async write(id: string, files: ReadonlyMap<string, Buffer>): Promise<void> {
    await this.#note(id, [...files.keys()]);
    await Promise.all([...files].map(([path, data]) => this.store.put(path, data)));
  }

  /** Makes `row` its URL's latest. The files of the one before stay until the sweep, as its line does. */
  async put(row: Row): Promise<void> {
    const own = filesOf(row, this.#manifest);
    const earlier = await this.get(row.id);
    if (earlier) await this.#note(row.id, filesOf(earlier, this.#manifest));
    this.#journal?.addRow(row);
    await this.#rows.set(row.id, row);
    if ((await this.#drafts.get(row.id))?.every((path) => own.includes(path))) await this.#drafts.delete(row.id);
  }

  /** Puts `row` unless its URL has one or is `busy` getting one, and tells whether it did. */
  async addIfNew(row: Row, busy: () => boolean): Promise<boolean> {
    const added = !busy() && (await this.#rows.add(row.id, row));
    if (added) this.#journal?.addRow(row);
    return added;
  }

  /** Whether a path that the user chose is this picture's to use. */
  async claim(path: string, id: string): Promise<boolean> {
    const owners = this.table<string>('paths');
    // Some disks do not tell upper from lower case.
    const key = idOf(path.toLowerCase());
    return (await owners.add(key, id)) || (await owners.get(key)) === id;
  }

  /** Counts one more preview, unless the store has `room` of them already. */
  async takePreview(room: number): Promise<boolean> {
    if (((await this.#marks.get('previews')) ?? 0) >= room) return false;
    return this.lock('previews', async () => {
      const count = (await this.#marks.get('previews')) ?? 0;
      if (count < room) await this.#marks.set('previews', count + 1);
      return count < room;
    });
  }

  /** Writes all rows to the store, with any that another crawl or a prune has put there meanwhile. */
  publish(thresholds: Record<string, number> = {}): Promise<void> {
    return this.#alone(async () => {
      if (this.#journal?.overwritten || !(await this.#isCurrent())) await this.#merge();
      await writeRows(this.store, REJECTED, this.#rejected());
      await writeRows(this.store, METADATA, this.#kept());
      await this.#marks.set('bytes', (await this.#bytes()) - (this.#journal?.appended ?? 0));
      Object.assign(this.#manifest.thresholds, thresholds);
      await writeManifest(this.store, this.#manifest);
    });
  }

  /** Deletes each draft that no row owns. */
  async sweep(): Promise<void> {
    for await (const [id] of this.#drafts.entries()) {
      await this.exclusively(id, async () => {
        const row = await this.get(id);
        const own = row ? filesOf(row, this.#manifest) : [];
        for (const path of (await this.#drafts.get(id)) ?? []) if (!own.includes(path)) await this.store.delete(path);
        await this.#drafts.delete(id);
      });
    }
    await removeEmptyFolders(this.store);
  }

  async close(thresholds: Record<string, number>): Promise<void> {
    await this.publish(thresholds);
    await this.sweep();
    await this.#journal?.end();
  }

  #alone(work: () => Promise<void>): Promise<void> {
    return this.lock('publish', () => (this.#journal ? this.#journal.alone(work) : work()));
  }

  async *#kept(): AsyncIterable<KeptRow> {
    for await (const row of this.rows()) if (isKept(row)) yield row;
  }

  /** A duplicate names the copy that is kept now, even if the one that it lost to has since been replaced. */
  async *#rejected(): AsyncIterable<RejectedRow> {
    for await (const row of this.rows()) {
      if (isKept(row)) continue;
      let copy: Row | undefined = row;
      for (let step = 0; step < MAX_REPLACEMENTS && copy && !isKept(copy) && copy.duplicate_of; step++) {
        copy = await this.get(idOf(copy.duplicate_of));
      }
      yield copy && isKept(copy) ? { ...row, duplicate_of: copy.url, detail: row.detail && replacedBy(copy) } : row;
    }
  }

  async #note(id: string, paths: string[]): Promise<void> {
    if (paths.length === 0) return;
    this.#journal?.notePaths(id, paths);
    await this.#addDrafts(id, paths);
  }

  async #addDrafts(id: string, paths: string[]): Promise<void> {
    await this.#drafts.set(id, [...new Set([...((await this.#drafts.get(id)) ?? []), ...paths])]);
  }

  async #bytes(): Promise<number> {
    const [kept, rejected] = await Promise.all([this.store.stat(METADATA), this.store.stat(REJECTED)]);
    return (kept?.size ?? 0) + (rejected?.size ?? 0);
  }

  async #isCurrent(): Promise<boolean> {
    return (await this.#marks.get('bytes')) === (await this.#bytes()) - (this.#journal?.appended ?? 0);
  }

  async #merge(): Promise<void> {
    for (const rows of [readKept(this.store), readRejected(this.store)]) {
      await inBatches<Row>(rows, async (row) => {
        const known = await this.get(row.id);
        if (known && known.time >= row.time) return;
        if (known) await this.#addDrafts(row.id, filesOf(known, this.#manifest));
        await this.#rows.set(row.id, row);
      });
    }
  }

  /** Counts previews, notes who owns each chosen path, and forgets a picture whose file has gone. */
  async #takeStock(): Promise<void> {
    let isMissing: ((row: KeptRow) => Promise<boolean>) | undefined;
    let previews = 0;
    for await (const row of this.rows()) {
      if (!isKept(row)) {
        if (row.preview) previews++;
        continue;
      }
      if (!row.file_name.includes(row.id)) await this.claim(pathOf(row), row.id);
      isMissing ??= await missingFiles(this.store);
      if (!(await isMissing(row))) continue;
      await this.#addDrafts(row.id, filesOf(row, this.#manifest));
      await this.#rows.delete(row.id);
    }
    await this.#marks.set('previews', previews);
  }
}
