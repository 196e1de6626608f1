import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { appendFile, mkdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { z } from 'zod';
import type { Pipeline } from '../core/crawl.js';
import { redactUrl, UsageError } from '../core/errors.js';
import type { Item } from '../core/events.js';
import type { Response } from '../core/response.js';
import { validate } from '../core/validate.js';
import { idOf } from '../dataset/format.js';
import { digestOf } from '../feeds/replace.js';
import { openStore } from '../file-stores/open.js';
import { sweepTempFiles, tempName } from '../file-stores/temp-files.js';
import { fetchMedia, MediaError } from './media/fetch.js';
import { extensionOf, fileNameOf } from './media/file-name.js';
import { identityOf, isDownload, type MediaSource, mediaSources, withResults } from './media/item.js';
import { LostDownloads, type Wanted } from './media/lost.js';
import { oncePerUrl } from './media/once.js';
import { type MediaOptions, mediaOptions } from './media/options.js';
import { readName, readOwner, writeName, writeOwner } from './media/owners.js';
import { isFresh, mediaPath } from './media/place.js';
import { perCrawl } from './per-crawl.js';

export interface FilePipelineOptions extends MediaOptions {
  /** Bytes in one file. The default is the setting `maxSize`. */
  maxSize?: number;
  /** Milliseconds for one try of one file. The default is the setting `timeout`. */
  timeout?: number;
}

/** A file that `filePipeline` kept. */
export interface KeptFile {
  url: string;
  /** Relative to the store. */
  path: string;
  /** SHA-256, in hex. */
  checksum: string;
  size: number;
  /** `fresh` was in the store already; `cached` came from the HTTP cache. */
  status: 'downloaded' | 'fresh' | 'cached';
}

const schema = z.strictObject({
  ...mediaOptions('fileUrls', 'files'),
  maxSize: z.number().int().positive().optional(),
  timeout: z
    .number()
    .positive()
    .lt(2 ** 31)
    .optional(),
});

/** Each holds open files. The crawl's own limits decide how many of them are downloading. */
const MAX_AT_ONCE = 256;

/** A failure is remembered for one run, so that a resumed job tries the URL again. */
type Outcome = Omit<KeptFile, 'url'> | { failedIn: string };

interface Place {
  path: string;
  /** Set when the store does not have the path on record as this owner's yet. */
  owner?: string;
  /** Set when a file of unknown origin lies at the path. */
  spare?: string;
}

/** The bytes of a download are in the store, and would swell the job and the feeds. */
function withoutBodies(item: Item, field: string, sources: MediaSource[]): Item {
  if (!sources.some(isDownload)) return item;
  const entries = sources.map((source) => {
    const { body: _body, more: _more, ...rest } = source;
    return isDownload(source) ? rest : source;
  });
  const isOne = entries.length === 1 && !(Symbol.iterator in item[field]);
  return { ...item, [field]: isOne ? entries[0] : entries };
}

/** Downloads the URLs in `item.fileUrls` to a store, by way of the disk, and sets `item.files` to those it kept. */
export function filePipeline(given: FilePipelineOptions): Pipeline {
  const options = validate(schema, given, 'filePipeline');
  const { maxSize, timeout } = options;
  const pipeline = perCrawl('files', async (runtime) => {
    const { job, stats, log } = runtime;
    const store = await openStore(options.store);
    const drafts = store.folder ?? join(runtime.settings.workDir, 'drafts');
    await mkdir(drafts, { recursive: true });
    await sweepTempFiles(drafts);
    const nth = runtime.spider.pipelines?.filter(({ name }) => name === 'files').indexOf(pipeline) ?? 0;
    const table = `files.${nth}.${idOf(store.location).slice(0, 8)}`;
    const run = randomUUID();
    const once = oncePerUrl<Outcome>(runtime, table, (known) => 'failedIn' in known && known.failedIn !== run);
    const inTurn = pLimit(MAX_AT_ONCE);
    const download = ({ source, item, response }: Wanted): Promise<Outcome> =>
      once(identityOf(source), () => inTurn(() => handle(source, item, response)));
    const lost = new LostDownloads(runtime, { kind: 'file', owner: table, counter: 'files.failed', options, download });
    const owners = job.table<string>(`${table}.paths`);

    /** When a `path` function gives two URLs one path, the later gets a suffix, or it would pass for the earlier. */
    async function placeFor({ source, item, response }: Wanted, filename: string): Promise<Place> {
      const { url } = source;
      const hash = idOf(identityOf(source));
      const extension = extensionOf(filename);
      const path = mediaPath(options.path, { url, filename, item, response, defaultPath: `full/${hash}${extension}` });
      if (path.includes(hash)) return { path };
      const spare = path.replace(/(\.tar)?(\.[^./]*)?$/, `-${hash.slice(0, 8)}$&`);
      // A click's download is known by its content, and takes the place of an earlier crawl's.
      const owner = isDownload(source) ? 'download' : hash;
      const [isTaken, recorded] = await Promise.all([store.stat(path), readOwner(store, path)]);
      const isUnknown = isTaken && recorded === undefined && !isDownload(source);
      const isOthers = isUnknown ? await store.stat(spare) : isTaken && (recorded ?? owner) !== owner;
      const key = path.toLowerCase();
      if (isOthers || !((await owners.add(key, hash)) || (await owners.get(key)) === hash)) return { path: spare };
      return recorded === owner ? { path } : { path, owner, spare: isUnknown ? spare : undefined };
    }

    /** Where a downloaded file goes. It takes over a file of unknown origin only if the two have the same bytes. */
    async function claim({ path, owner, spare }: Place, checksum: string): Promise<string> {
      const there = spare && (await store.read(path));
      if (there && (await digestOf(there)) !== checksum) return spare;
      if (owner) await writeOwner(store, path, owner);
      return path;
    }

    async function keep(wanted: Wanted): Promise<Omit<KeptFile, 'url'>> {
      const { source, response } = wanted;
      const id = idOf(identityOf(source));
      const expected = (isDownload(source) ? source.filename : await readName(store, id)) || fileNameOf(source.url);
      const place = await placeFor(wanted, expected);
      // A download is here already, and newer than whatever the store has under its name.
      const mayBeStored = !isDownload(source) && !place.owner;
      const stored =
        mayBeStored && (await isFresh(store, place.path, options.expires)) && (await store.read(place.path));
      if (stored) {
        const { path } = place;
        return { path, checksum: await digestOf(stored), size: (await store.stat(path))?.size ?? 0, status: 'fresh' };
      }
      const saveTo = join(drafts, tempName());
      try {
        const { cached, body, headers } = isDownload(source)
          ? { cached: false, body: source.body, headers: undefined }
          : await fetchMedia(source.url, { response, crawl: runtime }, { saveTo, maxSize, timeout });
        if (maxSize && body.length > maxSize) throw new MediaError('size', `it holds over ${maxSize} bytes`);
        // A middleware may answer with a body of its own.
        if (body.length > 0) await writeFile(saveTo, body);
        else await appendFile(saveTo, '');
        const [checksum, { size }] = await Promise.all([digestOf(createReadStream(saveTo)), stat(saveTo)]);
        const filename = headers ? fileNameOf(source.url, headers) : expected;
        const named = filename === expected ? place : await placeFor(wanted, filename);
        const path = await claim(named, checksum);
        await store.put(path, { file: saveTo });
        if (named.path !== place.path) await writeName(store, id, filename);
        stats.inc('files.bytes', size);
        return { path, checksum, size, status: cached ? 'cached' : 'downloaded' };
      } finally {
        await rm(saveTo, { force: true });
      }
    }

    function failed(url: string, error: MediaError): Outcome {
      stats.tally('files.failed', error.reason);
      log.warn(`The file ${redactUrl(url).slice(0, 200)} is left out: ${error.message}`);
      return { failedIn: run };
    }

    async function handle(source: MediaSource, item: Item, response?: Response): Promise<Outcome> {
      try {
        const file = await keep({ source, item, response }).catch((cause) => {
          throw cause instanceof UsageError ? new MediaError('path', cause.message, { cause }) : cause;
        });
        stats.tally('files.kept', file.status);
        await lost.note({ source, item, response });
        return file;
      } catch (error) {
        if (!(error instanceof MediaError)) throw error;
        await lost.note({ source, item, response }, error.reason);
        return failed(source.url, error);
      } finally {
        runtime.note(
          'files',
          `Files: ${stats.get('files.kept')} kept in ${store.location}, ${stats.get('files.failed')} failed`,
        );
      }
    }

    return {
      async process(item, { response }) {
        const sources = mediaSources(item, options.urlsField, response);
        const downloads = sources.map(async (source): Promise<KeptFile[]> => {
          const outcome = await download({ source, item, response });
          return 'failedIn' in outcome ? [] : [{ url: source.url, ...outcome }];
        });
        // When a stop holds one back, those in flight are still stored.
        await Promise.allSettled(downloads);
        const files = await Promise.all(downloads);
        return withResults(withoutBodies(item, options.urlsField, sources), files.flat(), options, 'noFiles');
      },
      close: () => store.close(),
    };
  });
  return pipeline;
}
