import { EventEmitter } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import type { ConnectOverCDPTransport, Page } from 'playwright';
import { WAKE } from '../../page/in-page/undrawn-names.js';
import { TabBacklog, type TabEvent } from './backlog.js';
import { type Channel, type DevTools, describe, type Target } from './devtools.js';
import { type Command, SecondWorld } from './second-world.js';

interface TargetInfo {
  targetId: string;
  type: string;
}

interface Message {
  id?: number;
  sessionId?: string;
  method?: string;
  params?: { name?: string; sessionId?: string; targetId?: string; targetInfo?: TargetInfo };
  result?: unknown;
  error?: { message: string };
}

interface Call {
  method: string;
  sessionId: string;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

type OurChannel = EventEmitter & Channel;

/** Playwright counts its messages from 1, and the protocol's ids have 31 bits. */
const OUR_IDS = 2 ** 30;
const ROOT = '';
const closed = (): Error => new Error('The page or its browser has been closed');

/** Chromium's DevTools pipe, shared between Playwright and our own calls. */
export class Pipe implements DevTools {
  readonly root: Channel;
  readonly transport: ConnectOverCDPTransport;
  readonly #calls = new Map<number, Call>();
  readonly #listeners = new Map<string, OurChannel>();
  /** Playwright's session for each target. */
  readonly #sessions = new Map<string, string>();
  readonly #backlogs = new Map<string | undefined, TabBacklog>();
  readonly #worlds = new Map<string | undefined, SecondWorld>();
  #count = 0;
  #unsent = '';

  constructor(
    private readonly writing: Writable,
    reading: Readable,
    close: () => void,
  ) {
    this.root = this.#channel(ROOT);
    this.transport = { send: (message) => this.#forward(message), close };
    let rest = '';
    reading.setEncoding('utf8').on('data', (text: string) => {
      const messages = text.split('\0');
      messages[0] = rest + messages[0];
      rest = messages.pop() as string;
      // What one message sets off has to run before the next is looked at.
      for (const message of messages) setImmediate(() => this.#receive(message));
    });
    reading.on('close', () => setImmediate(() => this.#end()));
    // A broken pipe shows as its closing.
    for (const stream of [writing, reading]) stream.on('error', () => {});
  }

  async targetOf(page: Page): Promise<Target> {
    const target = await describe(page);
    const sessionId = this.#sessions.get(target.id);
    if (!sessionId) return target;
    target.channel.detach().catch(() => {});
    const world = this.#worlds.get(sessionId);
    world?.claim();
    const backlog = new TabBacklog(target.id, {
      deliver: (event) => this.transport.onmessage?.(event),
      wake: () => world?.open(),
    });
    this.#backlogs.set(sessionId, backlog);
    return { ...target, channel: this.#channel(sessionId), backlog };
  }

  #channel(sessionId: string): Channel {
    const known = this.#listeners.get(sessionId);
    if (known) return known;
    const send = (method: string, params?: object): Promise<unknown> =>
      new Promise((resolve, reject) => {
        if (!this.#listeners.has(sessionId)) return reject(closed());
        const id = OUR_IDS + (this.#count++ % OUR_IDS);
        this.#calls.set(id, { method, sessionId, resolve, reject });
        this.#write({ id, method, params, sessionId: sessionId || undefined });
      });
    const channel = Object.assign(new EventEmitter(), { send }) as OurChannel;
    this.#listeners.set(sessionId, channel);
    return channel;
  }

  /** Takes a message from Playwright. */
  #forward(message: Message & Command): void {
    const { id, sessionId } = message;
    const backlog = this.#backlogs.get(sessionId);
    if (backlog?.holding) backlog.flush();
    if (!this.#worlds.get(sessionId)?.keeps(message)) this.#write(message);
    else setImmediate(() => this.transport.onmessage?.({ id, sessionId, result: {} }));
  }

  /** Each write wakes the browser, so the messages of one turn go together. */
  #write(message: object): void {
    if (this.#unsent === '') {
      process.nextTick(() => {
        this.writing.write(this.#unsent);
        this.#unsent = '';
      });
    }
    this.#unsent += `${JSON.stringify(message)}\0`;
  }

  /**
   * Playwright's events reach its API a turn after their messages. Ours wait that turn too, or a page's answer would
   * overtake the news of the requests that it made before.
   */
  #receive(text: string): void {
    const message: Message = JSON.parse(text);
    const { id = 0, sessionId = ROOT, method, params, error } = message;
    if (id >= OUR_IDS) {
      const call = this.#calls.get(id);
      this.#calls.delete(id);
      if (!call) return;
      if (error) setImmediate(call.reject, new Error(`Protocol error (${call.method}): ${error.message}`));
      else setImmediate(call.resolve, message.result);
      return;
    }
    if (sessionId === ROOT && params?.sessionId) {
      if (params.targetInfo) this.#add(params.targetInfo, params.sessionId);
      else if (this.#sessions.delete(params.targetId ?? '')) this.#drop(params.sessionId);
    }
    const listener = this.#listeners.get(sessionId);
    if (method && listener?.listenerCount(method)) setImmediate(() => listener.emit(method, params));
    // Playwright takes every binding for its own.
    if (params?.name === WAKE && method === 'Runtime.bindingCalled') return;
    const backlog = method && this.#backlogs.get(sessionId);
    if (backlog) backlog.take(message as TabEvent);
    else this.transport.onmessage?.(message);
  }

  #add({ targetId, type }: TargetInfo, sessionId: string): void {
    this.#sessions.set(targetId, sessionId);
    if (type === 'page') this.#worlds.set(sessionId, new SecondWorld(this.#channel(sessionId).send));
  }

  /** A session that has gone answers nothing more. */
  #drop(sessionId: string): void {
    this.#listeners.delete(sessionId);
    this.#backlogs.delete(sessionId);
    this.#worlds.delete(sessionId);
    for (const [id, call] of this.#calls) {
      if (call.sessionId === sessionId && this.#calls.delete(id)) call.reject(closed());
    }
  }

  #end(): void {
    for (const sessionId of this.#listeners.keys()) this.#drop(sessionId);
    this.transport.onclose?.();
  }
}
