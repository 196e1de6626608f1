import { createReadStream, createWriteStream } from 'node:fs';
import { type FileHandle, mkdir, open, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { decode, encode } from '../../core/codec.js';
import { FatalError } from '../../core/errors.js';
import { REQUEST, type Request } from '../../core/request.js';
import { Response, type ResponseParts } from '../../core/response.js';
import { writeWhole } from '../../util/write-whole.js';

const VERSION = 1;
/** A file is this line, then the entry as JSON, then the body. The numbers are the version and the two lengths. */
const FIRST_LINE = /^render-crawl cache (\d+)(?: (\d+) (\d+)\n)?/;

type StoredParts = Omit<ResponseParts, 'request' | 'body' | 'captured'> & {
  /** Whether the body is text that was already decoded. */
  isText: boolean;
  captured?: (StoredParts & { body: Buffer; request: Request })[];
};

export interface CacheEntry {
  /** Milliseconds since the epoch. */
  storedAt: number;
  /** A digest of the request headers that the response's `Vary` names. */
  variant: string;
  /** The cookies that the session gained with it, each as `name=value`. */
  cookies?: string[];
  parts: StoredParts;
}

export interface Found extends CacheEntry {
  /** The stored response to `request`. The body goes to its `saveTo`, if it has one. */
  load(request: Request): Promise<Response>;
}

/** A folder with a file for each response. Files appear whole, so several crawls can share it. */
export class CacheStore {
  constructor(readonly dir: string) {}

  #path(key: string): string {
    return join(this.dir, key.slice(0, 2), key);
  }

  /** Calls `use` with the entry, which stays readable until `use` ends. A damaged file counts as none. */
  async read<Result>(key: string, use: (found: Found | undefined) => Promise<Result>): Promise<Result> {
    const file = await open(this.#path(key)).catch(() => undefined);
    try {
      return await use(file && (await this.#parse(file)));
    } finally {
      await file?.close();
    }
  }

  async #parse(file: FileHandle): Promise<Found | undefined> {
    const [line = '', version, ...lengths] = FIRST_LINE.exec((await slice(file, 0, 80)).toString('latin1')) ?? [];
    if (Number(version) > VERSION) {
      throw new FatalError(`The cache in ${this.dir} is from a newer render-crawl. Upgrade, or delete that folder.`);
    }
    const [entryLength, bodyLength] = lengths.map(Number) as [number, number];
    const bodyAt = line.length + entryLength;
    if ((await file.stat()).size !== bodyAt + bodyLength) return undefined;
    const entry = entryIn(await slice(file, line.length, entryLength));
    if (!entry) return undefined;
    const found: Found = {
      ...entry,
      async load(request) {
        if (!request.saveTo) return revive(found.parts, request, await slice(file, bodyAt, bodyLength));
        await mkdir(dirname(request.saveTo), { recursive: true });
        await pipeline(file.createReadStream({ start: bodyAt, autoClose: false }), createWriteStream(request.saveTo));
        return revive(found.parts, request, Buffer.alloc(0));
      },
    };
    return found;
  }

  async write(key: string, response: Response, notes: Pick<CacheEntry, 'variant' | 'cookies'>): Promise<void> {
    const { saveTo } = response.request;
    const entry = Buffer.from(
      encode({ storedAt: Date.now(), ...notes, parts: flatten(response) } satisfies CacheEntry),
    );
    const bodyLength = saveTo ? (await stat(saveTo)).size : response.body.length;
    async function* content(): AsyncIterable<Buffer> {
      yield Buffer.concat([Buffer.from(`render-crawl cache ${VERSION} ${entry.length} ${bodyLength}\n`), entry]);
      yield* saveTo ? createReadStream(saveTo) : [response.body];
    }
    // Responses hold cookies and whatever a login shows.
    await writeWhole(this.#path(key), content(), 0o600);
  }

  delete(key: string): Promise<void> {
    return rm(this.#path(key), { force: true });
  }
}

async function slice(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

function entryIn(bytes: Buffer): CacheEntry | undefined {
  try {
    const entry = decode<CacheEntry>(bytes.toString());
    return entry.storedAt > 0 && entry.parts.headers && entry.parts.url && entry.parts.status ? entry : undefined;
  } catch {
    return undefined;
  }
}

function flatten(response: Response): StoredParts {
  const { request: _request, body, captured, ...parts } = response.parts;
  return {
    ...parts,
    isText: typeof body === 'string',
    captured: captured?.map((fetched) => ({ ...flatten(fetched), body: fetched.body, request: fetched.request })),
  };
}

function revive({ isText, captured, ...parts }: StoredParts, request: Request, body: Buffer): Response {
  return new Response({
    ...parts,
    request,
    cached: true,
    body: isText ? body.toString() : body,
    captured: captured?.map((fetched) => revive(fetched, { ...fetched.request, [REQUEST]: true }, fetched.body)),
  });
}
