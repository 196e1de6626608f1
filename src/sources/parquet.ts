import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { decompress } from 'fzstd';
import { asyncBufferFromFile, type Compressors, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';
import { toError } from '../core/errors.js';
import { toJson } from '../feeds/values.js';
import { SelectError } from '../select/errors.js';

/** hyparquet itself knows only Snappy. */
const compressors: Compressors = {
  GZIP: (bytes, maxOutputLength) => gunzipSync(bytes, { maxOutputLength: maxOutputLength || 1 }),
  BROTLI: (bytes, maxOutputLength) => brotliDecompressSync(bytes, { maxOutputLength: maxOutputLength || 1 }),
  ZSTD: (bytes, length) => decompress(bytes, new Uint8Array(length)),
};

/** The rows of a Parquet file as plain JSON. One row group is in memory at a time. */
export async function* parquetRows(path: string): AsyncGenerator<unknown> {
  try {
    const file = await asyncBufferFromFile(path);
    const metadata = await parquetMetadataAsync(file);
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      for (const row of await parquetReadObjects({ file, metadata, compressors, rowStart, rowEnd })) {
        yield JSON.parse(toJson(row));
      }
      rowStart = rowEnd;
    }
  } catch (cause) {
    throw new SelectError(`It cannot be read as Parquet (${toError(cause).message}). Export it again.`, { cause });
  }
}
