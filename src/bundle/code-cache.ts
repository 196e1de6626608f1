import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { trimFolder } from '../core/trim-folder.js';

export interface CodeCache {
  /** V8's compiled code. */
  code: Buffer;
  /** The modules that the runs which compiled it loaded. */
  needed: string[];
}

/** One for each build and version of Node. */
const MAX_FILES = 8;

/** The name of the cache of one build of a script, for this Node. */
export const cacheName = (build: string): string => `${build}-${process.version}-${process.arch}`;

/** For a script that may come from a cache, and then cannot `import()` by itself. */
export const importModule = (id: string): Promise<unknown> => import(id);

/** A file is a checksum, a line of JSON and the code. V8 does not check the code, and would crash on a damaged one. */
export function readCodeCache(folder: string, name: string): CodeCache | undefined {
  try {
    const file = readFileSync(join(folder, name));
    const content = file.subarray(4);
    if (file.readUInt32BE() !== crc32(content)) return undefined;
    const end = content.indexOf('\n');
    return { needed: JSON.parse(content.toString('utf8', 0, end)), code: content.subarray(end + 1) };
  } catch {
    return undefined;
  }
}

export function writeCodeCache(folder: string, name: string, { code, needed }: CodeCache): void {
  const content = Buffer.concat([Buffer.from(`${JSON.stringify(needed)}\n`), code]);
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(content));
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const draft = join(folder, `${name}.${process.pid}.tmp`);
    writeFileSync(draft, Buffer.concat([checksum, content]));
    renameSync(draft, join(folder, name));
    trimFolder(folder, MAX_FILES);
  } catch {
    // With no cache, the next start is only slower.
  }
}
