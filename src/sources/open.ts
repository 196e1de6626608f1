import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Crawl } from '../core/crawl.js';
import { HttpError, redactUrl, toError, UsageError } from '../core/errors.js';
import { requestsFrom } from '../core/follow.js';
import { isRequest, type Request, request } from '../core/request.js';
import type { RequestOptions } from '../core/request-options.js';
import { Response } from '../core/response.js';
import { show } from '../core/validate.js';
import { headerEncoding } from '../select/encoding.js';
import { SelectError } from '../select/errors.js';
import { checkStart, type FileTextOptions, fileDecoder } from '../select/file-text.js';
import { peek } from './lines.js';

/** A file's path, a URL, a request (for `auth` or `headers`), or a response that has already come. */
export type Source = string | URL | Request | Response;

export interface ReadOptions {
  /** For a document that does not say. The default is UTF-8. */
  encoding?: string;
}

/** A source that is being read. */
export interface Opened {
  /** Its path or URL, for messages. */
  name: string;
  url: string;
  /** The request that fetched it, unless it is a file. */
  request?: Request;
  /** The first of its text, to tell its format by. */
  head: string;
  /** All of its text. It can be read once. */
  text: AsyncIterable<string>;
  /** Where it lies, if it is Parquet. It then has no text. */
  parquet?: string;
  warn(message: string): void;
}

interface SourceOptions extends ReadOptions {
  crawl?: Crawl;
  warn?(message: string): void;
  takesParquet?: boolean;
}

type Origin = Pick<Opened, 'name' | 'url' | 'request'> & {
  bytes: AsyncIterable<Buffer>;
  /** Where the bytes lie, if on disk. */
  path?: string;
  charset?: string;
};

/** The first bytes of these formats, in hex. */
const PARQUET = '50415231';
const WORKBOOKS = ['504b0304', 'd0cf11e0'];
const HEAD_LENGTH = 64 * 1024;
/** For a gzip file that is read outside a crawl, where there is no `maxSize`. */
const MAX_UNPACKED = 64 * 2 ** 30;

async function* slices(body: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < body.length; at += HEAD_LENGTH) yield body.subarray(at, at + HEAD_LENGTH);
}

async function* fileBytes(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reasons: Record<string, string> = {
      ENOENT: 'there is no such file. Check the path; a URL starts with https://',
      EISDIR: 'it is a folder. Name a file',
    };
    throw new UsageError(`Cannot read ${path}: ${reasons[code ?? ''] ?? message}.`, { cause: error });
  }
}

async function* unpacked(bytes: AsyncIterable<Buffer>, maxSize: number): AsyncGenerator<Buffer> {
  const { decompress } = await import('../network/decompress.js');
  const input = bytes[Symbol.asyncIterator]();
  let size = 0;
  try {
    for await (const chunk of decompress({ [Symbol.asyncIterator]: () => input }, ['gzip'])) {
      size += chunk.length;
      if (size > maxSize) throw new SelectError(`It is over ${maxSize} bytes once unpacked. Raise maxSize.`);
      yield chunk;
    }
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw new SelectError(`Its gzip data is damaged (${toError(error).message}).`);
  } finally {
    await input.return?.();
  }
}

async function* decoded(chunks: AsyncIterable<Buffer>, head: Buffer, options: FileTextOptions): AsyncGenerator<string> {
  const decode = fileDecoder(head, options);
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

/** A site's XML or robots.txt cannot be mended by the user, so one stray byte must not cost the rest of it. */
const isSiteMarkup = ({ request, url }: Origin, head: Buffer): boolean =>
  request !== undefined && (url.endsWith('/robots.txt') || /^[^\w<]*</.test(head.toString('latin1', 0, 256)));

async function download(asked: Request, crawl: Crawl, saveTo: string): Promise<Origin> {
  const response = await crawl.fetch({ ...asked, render: false, actions: undefined, purpose: 'source', saveTo });
  if (response.status < 200 || response.status > 299) throw new HttpError(response.status, response.url);
  // A middleware may answer with a body of its own.
  return {
    ...fromResponse(response),
    request: asked,
    ...(response.body.length === 0 && { bytes: fileBytes(saveTo), path: saveTo }),
  };
}

function fromResponse({ url, request, headers, body, parts }: Response): Origin {
  const charset = typeof parts.body === 'string' ? 'utf-8' : headerEncoding(headers['content-type']);
  return { name: redactUrl(url), url, request, charset, bytes: slices(body) };
}

function fromFile(source: string | URL): Origin {
  const path = /^file:/i.test(String(source)) ? fileURLToPath(source) : String(source);
  return { name: path, url: pathToFileURL(path).href, bytes: fileBytes(path), path };
}

/** The request that a source stands for, if it has yet to be downloaded. */
export function requestOf(source: Source): Request | undefined {
  if (isRequest(source)) return source;
  if (source instanceof Response) return undefined;
  if (typeof source !== 'string' && !(source instanceof URL)) {
    throw new UsageError(`Expected a path, a URL, a request or a response to read, and got ${show(source)}.`);
  }
  return /^\s*https?:\/\//i.test(String(source)) ? request(source) : undefined;
}

/**
 * Gives `read` a source's text, unpacked and decoded, and names the source in what it throws. A download goes to a
 * temporary file first: a crawl reads its start requests slowly, and no server would wait that long.
 */
export async function* readSource<Value>(
  source: Source,
  { crawl, encoding, warn, takesParquet }: SourceOptions,
  read: (opened: Opened) => AsyncIterable<Value>,
): AsyncGenerator<Value> {
  const asked = requestOf(source);
  if (asked && !crawl) throw new UsageError(`${redactUrl(asked.url)} is a URL. Download it, and name the file.`);
  const folder = asked && (await mkdtemp(join(tmpdir(), 'render-crawl-source-')));
  let name = '';
  let chunks: AsyncGenerator<Buffer> | undefined;
  try {
    let origin: Origin;
    if (asked && crawl && folder) origin = await download(asked, crawl, join(folder, 'body'));
    else origin = source instanceof Response ? fromResponse(source) : fromFile(source as string | URL);
    name = origin.name;
    const say = (message: string): void => (warn ? warn(message) : crawl?.log.warn(message));
    const maxSize = origin.request ? (origin.request.maxSize ?? crawl?.settings.maxSize) : undefined;
    chunks = unpacked(origin.bytes, maxSize ?? MAX_UNPACKED);
    const bytes = await peek(chunks, HEAD_LENGTH, ({ length }) => length);
    const start = Buffer.concat(bytes.first);
    const signature = start.toString('hex', 0, 4);
    if (signature === PARQUET && takesParquet && origin.path) {
      return yield* read({ ...origin, parquet: origin.path, head: '', text: Readable.from([]), warn: say });
    }
    if ([PARQUET, ...WORKBOOKS].includes(signature)) {
      throw new SelectError('It is a workbook, an archive or Parquet, not text. Save it as CSV.');
    }
    const options = { encoding: encoding ?? origin.charset, lenient: isSiteMarkup(origin, start) };
    const head = fileDecoder(start, options)(start);
    checkStart(head);
    if (options.lenient && head.includes('\ufffd'))
      say(`${name} has damaged characters. If it is not UTF-8, give its encoding.`);
    yield* read({ ...origin, head, text: decoded(bytes.all, start, options), warn: say });
  } catch (error) {
    if (!(error instanceof SelectError)) throw error;
    // A user's own file is a matter of usage; a site's is not.
    const Kind = asked || source instanceof Response ? SelectError : UsageError;
    throw new Kind(`${name}: ${error.message}`, { cause: error });
  } finally {
    await chunks?.return(undefined);
    if (folder) await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** A request for a URL that a source lists. Its `referer` keeps a site's list from passing as the user's own word. */
export function requestFor<Name extends string>(
  opened: Opened,
  url: string,
  meta: Record<string, unknown>,
  options: RequestOptions<Name>,
): Request<Name> {
  const merged = { ...options, meta: { ...meta, ...options.meta } };
  if (!opened.request) return request(url, merged);
  const from = { request: { ...opened.request, render: undefined }, url: opened.url, policy: undefined };
  return requestsFrom(from, [{ url }], merged)[0] as Request<Name>;
}
