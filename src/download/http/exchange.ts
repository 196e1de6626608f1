import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import { toError } from '../../core/errors.js';
import { codingsIn } from '../../network/decompress.js';
import { deferred } from '../../util/deferred.js';
import { createSink, type Sink, tooLarge } from './body.js';
import { isRedirect } from './redirect.js';

/** A redirect's body is read to keep the connection, but only this far and this long. */
const DRAIN = { bytes: 64 * 1024, ms: 1000 };

type Flow = Pick<Dispatcher.DispatchController, 'pause' | 'resume' | 'abort'>;

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: Buffer;
  /** When the headers came, by `performance.now()`. */
  headersAt: number;
}

export interface Reading {
  url: string;
  method: string;
  maxSize: number;
  saveTo?: string;
  followRedirects: boolean;
}

/** One message and its reply, as a handler for undici's `dispatch`, which costs far less than its streams. */
export class Exchange implements Dispatcher.DispatchHandler {
  readonly #reply = deferred<Reply>();
  readonly reply: Promise<Reply> = this.#reply.promise;
  #controller?: Flow;
  #sink?: Sink;
  #error?: Error;
  #ended = false;
  #bodiless = false;
  /** Bytes of the stated length that have not come yet. */
  #missing = 0;

  constructor(private readonly reading: Reading) {}

  /** Whether a response's head has been read. */
  get answered(): boolean {
    return this.#sink !== undefined;
  }

  get aborted(): boolean {
    return this.#error !== undefined;
  }

  abort(error: Error): void {
    if (this.#error) return;
    this.#error = error;
    this.#hangUp(error);
    const reject = (): void => this.#reply.reject(error);
    if (this.#sink) this.#sink.abort(error).then(reject, reject);
    else reject();
  }

  #hangUp(reason: Error): void {
    if (!this.#ended) this.#controller?.abort(reason);
  }

  onRequestStart(controller: Flow): void {
    this.#controller = controller;
    // undici offers no way to withdraw a request while it connects.
    if (this.#error) controller.abort(this.#error);
  }

  onResponseStart(controller: Flow, status: number, raw: IncomingHttpHeaders): void {
    if (status < 200) return;
    const { url, method, maxSize, saveTo, followRedirects } = this.reading;
    const headers = flatten(raw);
    const headersAt = performance.now();
    const done = (body: Buffer): void => {
      this.#reply.resolve({ status, headers, body, headersAt });
    };
    if (followRedirects && isRedirect(status, headers)) {
      this.#sink = this.#drain();
      done(Buffer.alloc(0));
      return;
    }
    const hasBody = method !== 'HEAD' && status !== 204 && status !== 304;
    if (hasBody) this.#missing = Number(headers['content-length']) || 0;
    const codings = hasBody ? codingsIn(headers['content-encoding']) : [];
    if (codings.length > 0) {
      delete headers['content-encoding'];
      delete headers['content-length'];
    } else if (hasBody && Number(headers['content-length']) > maxSize) {
      this.abort(tooLarge(url, maxSize));
      return;
    }
    this.#sink = createSink({
      url,
      codings,
      maxSize,
      saveTo,
      resume: () => controller.resume(),
      fail: (error) => this.abort(error),
      done: (body) => {
        done(body);
        // A compressed stream can end before its message does.
        if (!this.#ended) {
          this.#sink = this.#drain();
          controller.resume();
        }
      },
    });
    // undici waits for a body if a 304 states the length of the one that it stands for, and then reports it missing.
    this.#bodiless = !hasBody;
    if (this.#bodiless) this.#sink.end();
  }

  onResponseData(controller: Flow, chunk: Buffer): void {
    this.#missing -= chunk.length;
    try {
      if (this.#sink?.write(chunk) === false) controller.pause();
    } catch (error) {
      this.abort(toError(error));
    }
  }

  onResponseEnd(): void {
    this.#ended = true;
    if (!this.#sink || this.#missing > 0) this.abort(new Error('the stream closed before the response was complete'));
    else if (!this.#bodiless) this.#sink.end();
  }

  onResponseError(_controller: Flow, error: Error): void {
    this.#ended = true;
    if (!this.#bodiless) this.abort(error);
  }

  #drain(): Sink {
    const giveUp = (): void => this.#hangUp(new Error('the rest of the body is not needed'));
    const timer = setTimeout(giveUp, DRAIN.ms).unref();
    let size = 0;
    return {
      write(chunk) {
        size += chunk.length;
        if (size > DRAIN.bytes) giveUp();
        return true;
      },
      end: () => clearTimeout(timer),
      abort: async () => clearTimeout(timer),
    };
  }
}

function flatten(raw: IncomingHttpHeaders): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [name, value = ''] of Object.entries(raw)) {
    if (typeof value === 'string') headers[name] = value;
    else if (name === 'location') headers[name] = value[0] ?? '';
    else headers[name] = value.join(name === 'set-cookie' ? '\n' : ', ');
  }
  return headers;
}
