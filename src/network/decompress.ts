import { setImmediate as nextTurn } from 'node:timers/promises';
import zlib from 'node:zlib';

type Chunks = AsyncIterable<Buffer>;
type Decoder = (input: Reader) => Chunks;

const MAX_CODINGS = 5;
const MAX_GZIP_HEADER = 128 * 1024;
/** HTTP allows 8 MiB (RFC 9659); some servers use more. */
const MAX_ZSTD_WINDOW = 32 * 2 ** 20;
/** A few bytes of zstd can stand for 128 KiB, and the decoder cannot be paused, so it is fed in small slices. */
const ZSTD_SLICE = 512;

/** Chunks that can be looked at, and put back. */
class Reader {
  readonly #source: AsyncIterator<Buffer>;
  readonly #returned: Buffer[] = [];

  constructor(source: Chunks) {
    this.#source = source[Symbol.asyncIterator]();
  }

  async next(): Promise<Buffer | undefined> {
    return this.#returned.pop() ?? (await this.#source.next()).value;
  }

  putBack(chunk: Buffer): void {
    if (chunk.length > 0) this.#returned.push(chunk);
  }

  /** The next `length` bytes, or as many as are left. */
  async take(length: number): Promise<Buffer> {
    let bytes: Buffer = Buffer.alloc(0);
    while (bytes.length < length) {
      const chunk = await this.next();
      if (!chunk) break;
      bytes = bytes.length > 0 ? Buffer.concat([bytes, chunk]) : chunk;
    }
    this.putBack(bytes.subarray(length));
    return bytes.subarray(0, length);
  }

  async peek(length: number): Promise<Buffer> {
    const bytes = await this.take(length);
    this.putBack(bytes);
    return bytes;
  }

  async *rest(): Chunks {
    for (let chunk = await this.next(); chunk; chunk = await this.next()) yield chunk;
  }
}

/** Runs one compressed stream through `engine`, and leaves whatever follows it in `input`. */
async function* through(engine: zlib.Inflate | zlib.BrotliDecompress, input: Reader): Chunks {
  async function feed(): Promise<void> {
    for await (const chunk of input.rest()) {
      const before = engine.bytesWritten;
      await new Promise((resolve) => engine.write(chunk, resolve));
      const used = engine.bytesWritten - before;
      if (used === chunk.length) continue;
      input.putBack(chunk.subarray(used));
      break;
    }
    engine.end();
  }
  const feeding = feed().catch((error) => void engine.destroy(error));
  yield* engine;
  await feeding;
}

const inflateRaw = (input: Reader): Chunks => through(zlib.createInflateRaw({ chunkSize: 64 * 1024 }), input);
const atGzip = async (input: Reader): Promise<boolean> => /^1f8b(08)?$/.test((await input.peek(3)).toString('hex'));

async function skipGzipHeader(input: Reader): Promise<void> {
  const flags = (await input.take(10))[3] ?? 0;
  if (flags & 4) {
    const [low = 0, high = 0] = await input.take(2);
    await input.take(low + 256 * high);
  }
  for (const nameOrComment of [8, 16]) {
    for (let length = 0; flags & nameOrComment && (await input.take(1))[0]; length++) {
      if (length > MAX_GZIP_HEADER) throw new Error('the gzip header never ends');
    }
  }
  if (flags & 2) await input.take(2);
}

// Sites send gzip with a wrong or missing checksum, and browsers show it. zlib's own gunzip would drop the last of
// the data along with the error, so the wrapping is taken off here. The data inside has an end mark of its own.
async function* gunzip(input: Reader): Chunks {
  if (!(await atGzip(input))) return yield* input.rest();
  do {
    await skipGzipHeader(input);
    yield* inflateRaw(input);
    await input.take(8);
  } while (await atGzip(input));
}

async function* inflate(input: Reader): Chunks {
  const [first, second = 0] = await input.peek(2);
  if (first === undefined) return;
  const wrapped = (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0;
  if (wrapped) await input.take(2);
  yield* inflateRaw(input);
}

async function* unbrotli(input: Reader): Chunks {
  if ((await input.peek(1)).length > 0) yield* through(zlib.createBrotliDecompress(), input);
}

async function* unzstd(input: Reader): Chunks {
  const { Decompress } = await import('fzstd');
  const blocks: Buffer[] = [];
  const engine = new Decompress((block) => {
    // fzstd takes any window up to 2 GiB, and moves all of it after each block. It has no option for a limit.
    const window = (engine as unknown as { s?: { w?: Uint8Array } }).s?.w?.length ?? 0;
    if (window > MAX_ZSTD_WINDOW) throw new Error(`its zstd window is over ${MAX_ZSTD_WINDOW} bytes`);
    blocks.push(Buffer.from(block));
  });
  for await (const chunk of input.rest()) {
    for (let at = 0; at < chunk.length; at += ZSTD_SLICE) {
      engine.push(chunk.subarray(at, at + ZSTD_SLICE));
      if (blocks.length > 0) await nextTurn();
      yield* blocks.splice(0);
    }
  }
  engine.push(new Uint8Array(), true);
  yield* blocks;
}

const decoders = new Map<string, Decoder>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', inflate],
  ['br', unbrotli],
  ['zstd', unzstd],
]);

/** Whether `decompress` threw because the data stops before its end mark. */
export const isCutOff = (error: Error): boolean => /^unexpected (end of file|EOF)$/.test(error.message);

export const ACCEPT_ENCODING = 'gzip, deflate, br, zstd';

/** The known codings in a `Content-Encoding` header. Servers also put such things as `utf-8` and `none` there. */
export function codingsIn(header: string | undefined): string[] {
  const names = header?.toLowerCase().split(/[\s,]+/) ?? [];
  return names.filter((name) => decoders.has(name));
}

const strictDecoders = new Map([
  ['gzip', zlib.gunzipSync],
  ['br', zlib.brotliDecompressSync],
]);

/**
 * Undoes a usual coding in one step, which costs far less than `decompress`. The result is `undefined` for whatever
 * is left to that: another coding, any damage, or more than `maxSize` bytes.
 */
export function decompressWhole(bytes: Buffer, codings: readonly string[], maxSize: number): Buffer | undefined {
  try {
    return strictDecoders.get(codings.join())?.(bytes, { maxOutputLength: maxSize });
  } catch {
    return undefined;
  }
}

/** Undoes `codings`, which are in the order that they were applied. Memory stays bounded whatever the ratio. */
export function decompress(chunks: Chunks, codings: readonly string[]): Chunks {
  if (codings.length > MAX_CODINGS) throw new Error(`it has more than ${MAX_CODINGS} encodings`);
  return codings.reduceRight((input, name) => (decoders.get(name) as Decoder)(new Reader(input)), chunks);
}
