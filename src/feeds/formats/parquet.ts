import { stat } from 'node:fs/promises';
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';
import { fileWriter, ParquetWriter } from 'hyparquet-writer';
import type { Item } from '../../core/events.js';
import { unlessMissing } from '../../file-stores/faults.js';
import { cannotAdd, type Format } from '../format.js';
import { replaceFile } from '../replace.js';
import { Spool } from '../spool.js';
import { fieldOf } from '../values.js';
import { cellOf, type Kind, kindOf, kindOfElement, schemaElement, widen } from './parquet-columns.js';

const ROW_GROUP_BYTES = 4 * 2 ** 20;

interface Existing {
  /** None for a file with no rows, whose columns may be stand-ins. */
  kinds: Map<string, Kind>;
  groups(): AsyncIterable<Item[]>;
}

async function readExisting(path: string, shown: string): Promise<Existing | undefined> {
  if (!(await stat(path).catch(unlessMissing))?.size) return undefined;
  const file = await asyncBufferFromFile(path);
  const metadata = await parquetMetadataAsync(file).catch(() => {
    throw cannotAdd(shown, 'it is not a whole Parquet file');
  });
  const kinds = new Map<string, Kind>();
  for (const element of metadata.schema.slice(1)) {
    const kind = element.repetition_type === 'REPEATED' ? undefined : kindOfElement(element);
    if (!kind) throw cannotAdd(shown, `its column ${element.name} is of a type that feeds do not write`);
    if (metadata.num_rows > 0) kinds.set(element.name, kind);
  }
  const codec = metadata.row_groups
    .flatMap(({ columns }) => columns.map((column) => column.meta_data?.codec))
    .find((used) => used !== 'SNAPPY' && used !== 'UNCOMPRESSED');
  if (codec) throw cannotAdd(shown, `it is compressed with ${codec}, not Snappy`);
  return {
    kinds,
    async *groups() {
      let rowStart = 0;
      for (const { num_rows } of metadata.row_groups) {
        const rowEnd = rowStart + Number(num_rows);
        yield await parquetReadObjects({ file, metadata, rowStart, rowEnd, utf8: false });
        rowStart = rowEnd;
      }
    },
  };
}

/** A column has one type, which only the last item settles. So the items wait on disk, and the file is made at the end. */
export const format: Format = {
  writesAtEnd: true,
  async open({ file, shown, fields = [], commit }) {
    const existed = (await readExisting(file, shown)) !== undefined;
    const waiting = new Spool(file);
    let kinds = new Map<string, Kind | undefined>(fields.map((name) => [name, undefined]));

    function learn(items: readonly Item[]): void {
      for (const item of items) {
        for (const name of Object.keys(item)) kinds.set(name, widen(kinds.get(name), kindOf(item[name])));
      }
    }

    async function make(tempPath: string): Promise<void> {
      const old = await readExisting(file, shown);
      if (old) {
        kinds = new Map([...[...old.kinds.keys()].map((name) => [name, undefined] as const), ...kinds]);
        // By the values, since a column that held only nulls was written as text for want of better.
        for await (const items of old.groups()) learn(items);
        for (const [name, kind] of old.kinds) if (kind !== 'text') kinds.set(name, widen(kinds.get(name), kind));
      }
      // DuckDB refuses a file with no column.
      if (kinds.size === 0) kinds.set('item', undefined);
      const columns = [...kinds];
      const schema = [{ name: 'root', num_children: columns.length }, ...columns.map((one) => schemaElement(...one))];
      const writer = new ParquetWriter({ writer: fileWriter(tempPath), schema });
      for (const groups of [old?.groups() ?? [], waiting.groups(ROW_GROUP_BYTES)]) {
        for await (const items of groups) {
          const columnData = columns.map(([name, kind]) => ({
            name,
            data: items.map((item) => cellOf(fieldOf(item, name), kind)),
          }));
          await writer.write({ columnData, rowGroupSize: items.length || 1 });
        }
      }
      await writer.finish();
    }

    return {
      async write(items) {
        learn(items);
        waiting.add(items);
      },
      async finish() {
        if (waiting.count > 0 || !existed) await replaceFile(file, waiting.count, commit, make);
      },
      release: () => waiting.remove(),
    };
  },
};
