import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { FeedWriter } from '../core/output.js';
import { sweepTempFiles, tempName } from '../file-stores/temp-files.js';
import { type Format, justApply } from './format.js';
import { gunzipFeed } from './gzip.js';
import type { Plan } from './plan.js';

export interface Staging {
  /** Takes the working copy. */
  folder: string;
  shown: string;
  /** The file to add to. */
  base?: Readable;
  /** Sends the finished file, which has `items` new items, to its place. It may move the file. */
  publish(file: string, items: number): Promise<void>;
}

/** For a file that cannot grow where it is: a working copy does, and is packed and published at the end. */
export async function stagedWriter(format: Format, plan: Plan, stage: Staging): Promise<FeedWriter> {
  const { shown, base } = stage;
  const folder = join(stage.folder, tempName());
  const file = join(folder, 'feed');
  const packs = plan.gzip && !format.gzips;
  const discard = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  let inner: FeedWriter | undefined;
  try {
    await sweepTempFiles(stage.folder);
    await mkdir(folder, { recursive: true });
    if (base)
      await (packs ? gunzipFeed(base, createWriteStream(file), shown) : pipeline(base, createWriteStream(file)));
    inner = await format.open({ file, shown, fields: plan.fields, gzip: plan.gzip && !packs, commit: justApply });
  } catch (error) {
    await discard();
    throw error;
  }
  const releaseInner = async (): Promise<void> => {
    const writer = inner;
    inner = undefined;
    await writer?.release();
  };
  let count = 0;
  return {
    async write(items) {
      await inner?.write(items);
      count += items.length;
    },
    async finish() {
      if (base && count === 0) return;
      await inner?.finish?.();
      await releaseInner();
      if (packs) await pipeline(createReadStream(file), createGzip(), createWriteStream(`${file}.gz`));
      await stage.publish(packs ? `${file}.gz` : file, count);
    },
    release: () => releaseInner().finally(discard),
  };
}
