import { constants } from 'node:buffer';
import { mkdir, open, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PassThrough } from 'node:stream';
import { DownloadError, FatalError, toError } from '../../core/errors.js';
import { decompress, decompressWhole, isCutOff } from '../../network/decompress.js';

/** A compressed body within these bounds is decoded in one step, which holds up all else for a few milliseconds. */
const SMALL = { bytes: 256 * 1024, decoded: 2 * 2 ** 20, ms: 1000 };

/** Takes a body as it arrives. */
export interface Sink {
  /** Returns false to pause the sender until `resume` is called. Throws if the body is refused. */
  write(chunk: Buffer): boolean;
  end(): void;
  /** Gives up, and resolves once nothing is left behind. */
  abort(error: Error): Promise<void>;
}

export interface BodyPlan {
  url: string;
  codings: readonly string[];
  maxSize: number;
  saveTo?: string;
  resume(): void;
  done(body: Buffer): void;
  fail(error: Error): void;
}

export function tooLarge(url: string, maxSize: number): DownloadError {
  return new DownloadError('size', url, `the body is over ${maxSize} bytes. To take it, raise maxSize.`);
}

export function createSink(plan: BodyPlan): Sink {
  if (plan.saveTo) return streamingSink(plan);
  const bounded = { ...plan, maxSize: Math.min(plan.maxSize, constants.MAX_LENGTH) };
  return plan.codings.length > 0 ? compressedSink(bounded) : plainSink(bounded);
}

function plainSink({ url, maxSize, done }: BodyPlan): Sink {
  const chunks: Buffer[] = [];
  let size = 0;
  return {
    write(chunk) {
      size += chunk.length;
      if (size > maxSize) throw tooLarge(url, maxSize);
      chunks.push(chunk);
      return true;
    },
    end: () => done(Buffer.concat(chunks, size)),
    abort: async () => {},
  };
}

/** Holds a body for as long as it is small, and then streams it. */
function compressedSink(plan: BodyPlan): Sink {
  const held: Buffer[] = [];
  let size = 0;
  let stream: Sink | undefined;
  const streamed = (): Sink => {
    clearTimeout(timer);
    stream ??= streamingSink(plan);
    for (const chunk of held.splice(0)) stream.write(chunk);
    return stream;
  };
  // Only the stream can tell that the compressed data is over while the message goes on.
  const timer = setTimeout(streamed, SMALL.ms);
  return {
    write(chunk) {
      size += chunk.length;
      if (stream || size > SMALL.bytes) return streamed().write(chunk);
      held.push(chunk);
      return true;
    },
    end() {
      clearTimeout(timer);
      const limit = Math.min(plan.maxSize, SMALL.decoded);
      const body = stream || size === 0 ? undefined : decompressWhole(Buffer.concat(held, size), plan.codings, limit);
      if (body) plan.done(body);
      else streamed().end();
    },
    async abort(error) {
      clearTimeout(timer);
      await stream?.abort(error);
    },
  };
}

function streamingSink({ url, codings, maxSize, saveTo, resume, done, fail }: BodyPlan): Sink {
  const input = new PassThrough({ highWaterMark: 256 * 1024 }).on('drain', resume).on('error', () => {});
  let aborted: Error | undefined;

  async function* decoded(): AsyncIterable<Buffer> {
    let size = 0;
    try {
      for await (const chunk of decompress(input, codings)) {
        size += chunk.length;
        if (aborted || size > maxSize) break;
        yield chunk;
      }
    } catch (cause) {
      if (aborted) throw aborted;
      const [error, names] = [toError(cause), codings.join(', ')];
      if (isCutOff(error)) throw new DownloadError('network', url, `the ${names} body is cut off.`, { cause });
      throw new DownloadError('decode', url, `the body is not valid ${names}: ${error.message}.`, { cause });
    }
    if (aborted || size > maxSize) throw aborted ?? tooLarge(url, maxSize);
  }

  const finished = (saveTo ? save(decoded(), saveTo) : collect(decoded())).then(done, fail);
  return {
    write: (chunk) => input.write(chunk),
    end: () => void input.end(),
    abort(error) {
      aborted = error;
      input.destroy(error);
      return finished;
    },
  };
}

async function collect(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

async function save(chunks: AsyncIterable<Buffer>, path: string): Promise<Buffer> {
  const onDisk = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((cause) => {
      throw new FatalError(`A download cannot be written to ${path}: ${cause.message}`, { cause });
    });
  const file = await onDisk(mkdir(dirname(path), { recursive: true }).then(() => open(path, 'w')));
  try {
    for await (const chunk of chunks) await onDisk(file.appendFile(chunk));
    await onDisk(file.close());
    return Buffer.alloc(0);
  } catch (error) {
    await file.close().catch(() => {});
    await rm(path, { force: true });
    throw error;
  }
}
