import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { pack } from 'tar-stream';
import { lineOf } from '../write.js';
import { extensionOf, type ShardFormat } from './shards.js';

/** A tar file in which the files of one sample share a name and lie side by side. */
export const webdataset: ShardFormat = {
  extension: 'tar',
  async write(file, samples) {
    const tar = pack();
    // A fixed time makes the same export the same bytes.
    const add = (name: string, content: Buffer | string): Promise<void> =>
      new Promise((resolve, reject) => {
        tar
          .entry({ name, mtime: new Date(0) }, content, (error) => (error ? reject(error) : resolve()))
          .on('error', reject);
      });
    async function fill(): Promise<void> {
      for await (const { row, bytes, labelIndex } of samples) {
        await add(row.id + extensionOf(row.file_name), bytes);
        if (labelIndex !== undefined) await add(`${row.id}.cls`, String(labelIndex));
        await add(`${row.id}.txt`, row.caption || row.alt || '');
        await add(`${row.id}.json`, lineOf(row));
      }
      tar.finalize();
    }
    await Promise.all([pipeline(tar, createWriteStream(file)), fill().catch((error) => tar.destroy(error))]);
  },
};
