import {
  DROPPED,
  fileName,
  fileOf,
  isKept,
  type KeptRow,
  keptAs,
  PENDING,
  pathOf,
  type RejectedRow,
  type Row,
  rejectionOf,
  replacedBy,
  type StoredFile,
  type StoredOptions,
  timeAfter,
} from './format.js';
import type { ImageIndex } from './image-index.js';
import { KeptIndex } from './kept-index.js';
import { Quotas } from './quotas.js';
import { readBytes } from './read.js';
import { referenceTo } from './reference.js';

/** An image that has passed every test of its own. Duplicates and quotas are still to be settled. */
export interface Candidate {
  row: KeptRow;
  /** Absent where the store has the file already, perhaps at another path. */
  data?: Buffer;
  /** By path. */
  thumbnails?: ReadonlyMap<string, Buffer>;
}

/** What became of an image, and the smaller copies of it that it put out. */
export interface Outcome {
  row: Row;
  replaced: KeptRow[];
}

interface WriterOptions extends Pick<StoredOptions, 'dedupe' | 'perLabel'> {
  /** Whether something outside the store names this image's path, which then has to go on existing. */
  isNamed?(row: KeptRow): Promise<boolean>;
  /** A duplicate's file goes to `dropped/`, so that an undo can bring it back. */
  savesDuplicates?: boolean;
}

const area = (row: KeptRow): number => row.original_width * row.original_height;

/** Puts verdicts into the store: it writes and moves the files, and decides between duplicates and within quotas. */
export class DatasetWriter {
  readonly kept: KeptIndex;
  readonly quotas: Quotas;

  constructor(
    readonly index: ImageIndex,
    private readonly options: WriterOptions,
  ) {
    this.kept = new KeptIndex(index);
    this.quotas = new Quotas(this.kept, options.perLabel);
  }

  /** Stores an image, unless it is a duplicate or its label is full. */
  async keep({ row, data: given, thumbnails }: Candidate): Promise<Outcome> {
    const { index, kept } = this;
    // Files are written outside the lock, so the question is asked twice: first to save the writing.
    const early = await this.weigh(row);
    if (!isKept(early.row)) return this.drop(early.row);
    const earlier = await index.get(row.id);
    const stored = earlier && fileOf(earlier)?.path;
    const staysPut = !given && stored === pathOf(row) && early.replaced.length === 0;
    const data = given ?? (stored && !staysPut ? await readBytes(index.store, stored) : undefined);
    if (!data && !staysPut) return this.drop({ ...rejectionOf(row, PENDING), rules: '' });
    const files = new Map(thumbnails);
    if (data && pathOf(early.row) === pathOf(row)) files.set(pathOf(row), data);
    await index.write(row.id, files);

    return kept.locked(async () => {
      const outcome = await this.weigh(row);
      const { row: winner, replaced } = outcome;
      const rows: Row[] = [];
      if (isKept(winner)) {
        for (const twin of replaced) {
          const loser = {
            ...rejectionOf(twin, 'duplicate'),
            detail: replacedBy(winner),
            duplicate_of: referenceTo(winner),
          };
          rows.push(await this.#withFile(loser, twin));
        }
        const path = pathOf(winner);
        const bytes =
          files.has(path) || path === stored ? undefined : (data ?? (await readBytes(index.store, pathOf(row))));
        if (bytes) await index.write(row.id, new Map([[path, bytes]]));
      }
      const before = await index.get(row.id);
      rows.push(isKept(winner) ? winner : await this.#withFile(winner, before));
      await this.#commit(rows, replaced, before);
      return outcome;
    });
  }

  /** Drops an image. `data` is the content of `row.file`; without it, the file that the store has is moved aside. */
  async drop(given: RejectedRow, data?: Buffer): Promise<Outcome> {
    const { index, kept } = this;
    const earlier = await index.get(given.id);
    if (data && given.file) await index.write(given.id, new Map([[given.file.path, data]]));
    const row = data ? given : await this.#withFile(given, earlier);
    if (earlier && isKept(earlier)) await kept.locked(async () => this.#commit([row], [], await index.get(row.id)));
    else await index.put({ ...row, time: timeAfter(earlier) });
    return { row, replaced: [] };
  }

  /** Changes columns that bear on no file, duplicate or quota. */
  update(
    id: string,
    columns: Partial<Pick<Row, 'score' | 'labels' | 'reviewed' | 'fetched' | 'rules'>>,
  ): Promise<void> {
    return this.kept.locked(async () => {
      const row = await this.index.get(id);
      if (row) await this.index.put({ ...row, ...columns, time: timeAfter(row) });
    });
  }

  /** What would become of `row` beside the images that are kept. */
  async weigh(row: KeptRow): Promise<Outcome> {
    const { dedupe, isNamed } = this.options;
    const twins = dedupe ? await this.kept.twins(row, dedupe !== 'exact') : [];
    const named: KeptRow[] = [];
    for (const twin of twins) if (await isNamed?.(twin)) named.push(twin);
    // A larger copy takes over a named path, which it can do only for one, and only as the same kind of file.
    const [donor] = named;
    const isBetter = (twin: KeptRow): boolean =>
      area(twin) >= area(row) ||
      (twin.reviewed && !row.reviewed) ||
      (named.includes(twin) && (twin !== donor || twin.label !== row.label || twin.format !== row.format));
    const better = twins.find(isBetter);
    if (better) return { row: { ...rejectionOf(row, 'duplicate'), duplicate_of: referenceTo(better) }, replaced: [] };
    const earlier = await this.index.get(row.id);
    const hasPlace = [...twins, earlier].some((one) => one && isKept(one) && one.label === row.label);
    if (!hasPlace && !row.reviewed && this.quotas.isFull(row.label ?? '')) {
      return { row: rejectionOf(row, 'quota'), replaced: [] };
    }
    return { row: donor ? { ...row, file_name: donor.file_name } : row, replaced: twins };
  }

  /** `row` as it would be kept, for `weigh`, before its file is to hand. */
  static unwritten(row: Row, format: string): KeptRow {
    return keptAs(row, { path: 'full', width: 0, height: 0, format, crop: [], bytes: 0, sha256: '' });
  }

  /** The last of `rows` takes the place of `before`, and the others those of `replaced`. */
  #commit(rows: Row[], replaced: KeptRow[], before?: Row): Promise<void> {
    const last = { ...(rows.pop() as Row), time: timeAfter(before) };
    return this.kept.commit([...rows, last], before && isKept(before) ? [...replaced, before] : replaced);
  }

  /** Gives `row` the file that `earlier` had, in `dropped/`. */
  async #withFile(row: RejectedRow, earlier?: Row): Promise<RejectedRow> {
    const isWanted = row.reason === 'duplicate' ? this.options.savesDuplicates : !/^(unsafe|noai)$/.test(row.reason);
    if (!earlier || !isWanted) return row;
    if (!isKept(earlier)) return { ...row, preview: earlier.preview, file: earlier.file };
    const data = await readBytes(this.index.store, pathOf(earlier));
    if (!data) return row;
    const file = { ...(fileOf(earlier) as StoredFile), path: DROPPED + fileName(row.id, earlier.format) };
    await this.index.write(row.id, new Map([[file.path, data]]));
    return { ...row, preview: file.path, file };
  }
}
