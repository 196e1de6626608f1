import { createReadStream } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { codeOf } from '../file-stores/faults.js';
import { cannotAdd } from './format.js';

/** Unpacks an existing feed into `to`, or refuses it. */
export async function gunzipFeed(from: NodeJS.ReadableStream, to: Writable, shown: string): Promise<void> {
  await pipeline(from, createGunzip(), to).catch((error) => {
    throw codeOf(error).startsWith('Z_') ? cannotAdd(shown, 'it is not a whole gzip file') : error;
  });
}

/** Checks the whole file, since nothing after a member that was cut short can be read. Gives its last byte. */
export async function checkGzip(file: string, shown: string): Promise<number | undefined> {
  let last: number | undefined;
  const write = (chunk: Buffer, _encoding: string, next: () => void): void => {
    last = chunk.at(-1);
    next();
  };
  await gunzipFeed(createReadStream(file), new Writable({ write }), shown);
  return last;
}
