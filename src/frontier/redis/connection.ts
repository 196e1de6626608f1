import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis, type RedisOptions } from 'ioredis';
import { FatalError, toError, UsageError } from '../../core/errors.js';
import { coalesce } from '../../util/coalesce.js';
import { unlessAborted } from '../../util/deadline.js';
import { gatedConnector } from './gated-connector.js';

/** How often a worker renews what it holds. */
export const HEARTBEAT = 2000;
/** What a worker holds is freed this long after its last renewal. */
export const HOLD = 12_000;
/** Heartbeats that Redis may leave unanswered. Counted, not timed, so that a worker that was frozen does not give up. */
const MAX_MISSED_HEARTBEATS = 30;
/** In seconds. */
const NUMBER_KEPT_FOR = 24 * 3600;

const fixes: [RegExp, string][] = [
  [/\bOOM\b/, 'Give Redis more memory, or move the items out with --drain; then run the same command again.'],
  [/\bREADONLY\b/, "It is a replica. The job is kept: run the command again with the primary's URL."],
  [/\b(MOVED|CLUSTERDOWN)\b/, 'It is part of a cluster. Use a single server.'],
  [/\bNOPERM\b/, "Give Redis's user +@all -@dangerous on the keys render-crawl:*."],
];
const fixFor = (message: string): string | undefined => fixes.find(([pattern]) => pattern.test(message))?.[1];

/** ioredis reads a database that is not a number as 0, and throws on a bare `%`. */
function redisUrl(text: string): URL {
  const url = URL.parse(text);
  if (url && /^rediss?:(\/\d*\/?)?$/.test(url.protocol + url.pathname) && !/%(?![\da-f]{2})/i.test(url.password))
    return url;
  throw new UsageError(
    '--redis takes a URL such as redis://localhost:6379 or rediss://:password@host:6380/0. ' +
      'Percent-encode %, /, ? and # in the password.',
  );
}

/** Redis refuses most commands while it reads its data from disk. */
async function whenLoaded(redis: Redis, key: string, signal: AbortSignal): Promise<string | null> {
  for (; ; await sleep(100, undefined, { signal })) {
    try {
      return await unlessAborted(signal, redis.get(key));
    } catch (error) {
      if (!toError(error).message.startsWith('LOADING')) throw error;
    }
  }
}

/**
 * One connection, which comes back by itself when Redis restarts, and gives up when it stays away or has lost data.
 * To tell that, a worker follows its commands with a rising number. Redis only ever loses its latest writes, so if the
 * number is still there, so is all that the worker wrote or read before it.
 */
export class Connection {
  readonly redis: Redis;
  /** Runs once, on a connection of its own, when Redis is found to have lost data. */
  onDataLost?: (redis: Redis) => Promise<unknown>;
  readonly #lost = new AbortController();
  readonly #duties = new Set<() => Promise<unknown>>();
  readonly #heart: NodeJS.Timeout;
  readonly #numberKey: string;
  #missed = 0;
  #written = 0;

  readonly #writeNumber = coalesce(async () => {
    await this.redis.set(this.#numberKey, this.#written + 1, 'EX', NUMBER_KEPT_FOR);
    this.#written++;
  });

  private constructor(
    private readonly client: (options: RedisOptions) => Redis,
    private readonly place: string,
    private readonly prefix: string,
  ) {
    this.#numberKey = this.key(`written:${randomUUID()}`);
    this.redis = client({
      Connector: gatedConnector(() => this.#checkNothingLost()),
      retryStrategy: (tries) => Math.min(tries * 100, 1000),
    });
    setMaxListeners(0, this.#lost.signal, this.redis);
    this.#heart = setInterval(() => this.#beat(), HEARTBEAT).unref();
  }

  /** The braces keep all of a job's keys in one hash slot, which its scripts need. */
  static async open(url: string, job: string): Promise<Connection> {
    const { href, protocol, username, password, host, hostname } = redisUrl(url);
    const place = `${protocol}//${password && `${username}:***@`}${host}`;
    let cause: Error | undefined;
    const client = (options: RedisOptions): Redis =>
      new Redis(href, {
        // ioredis sends no server name, and hosted servers that share an address are told apart by it.
        ...(protocol === 'rediss:' && !isIP(hostname.replace(/^\[|\]$/g, '')) && { tls: { servername: hostname } }),
        lazyConnect: true,
        maxRetriesPerRequest: null,
        // That check needs the right to INFO.
        enableReadyCheck: false,
        ...options,
      } as object).on('error', (error) => {
        cause ??= error;
      });
    const connection = new Connection(client, place, `render-crawl:{${encodeURIComponent(job)}}`);
    try {
      const signal = AbortSignal.timeout(15_000);
      await unlessAborted(signal, connection.redis.connect());
      await whenLoaded(connection.redis, connection.#numberKey, signal);
      // When the database's number is refused, ioredis only emits an error, and goes on in database 0.
      if (cause) throw cause;
    } catch (error) {
      connection.close();
      const { message } = cause ?? toError(error);
      throw new UsageError(
        /WRONGPASS|NOAUTH|password/i.test(message)
          ? `Redis at ${place} refused the password. Give it as redis://:password@host, percent-encoded.`
          : `Cannot reach Redis at ${place}: ${message}. ${fixFor(message) ?? "Check that it runs, and the URL's host, port and database."}`,
      );
    }
    return connection;
  }

  key(name: string): string {
    return `${this.prefix}:${name}`;
  }

  /** Runs commands, and turns any fault into a `FatalError`. */
  async call<Result>(work: (redis: Redis) => Promise<Result>): Promise<Result> {
    try {
      this.#lost.signal.throwIfAborted();
      const result = await unlessAborted(this.#lost.signal, work(this.redis));
      this.#writeNumber().catch(() => {});
      return result;
    } catch (thrown) {
      if (thrown instanceof FatalError) throw thrown;
      const { message } = toError(thrown);
      const advice = fixFor(message) ?? 'The job is kept: run the same command again once Redis is well.';
      throw new FatalError(`Redis at ${this.place} failed: ${message} ${advice}`);
    }
  }

  /** Runs a Lua script. It finds the job's keys by `key(name)`, its arguments in `args`, and the time in `now`. */
  script<Result>(script: Script, args: object): Promise<Result> {
    const commands = this.redis as unknown as Record<string, (...args: string[]) => Promise<Result>>;
    if (!commands[script.name]) this.redis.defineCommand(script.name, { numberOfKeys: 1, lua: PRELUDE + script.lua });
    return this.call(() => commands[script.name]?.(this.key(''), JSON.stringify(args)) as Promise<Result>);
  }

  /** Runs `duty` at each heartbeat, until the result is called. A fault in it shows in the next ordinary call. */
  everyBeat(duty: () => Promise<unknown>): () => void {
    this.#duties.add(duty);
    return () => this.#duties.delete(duty);
  }

  close(reason: FatalError = new FatalError('The crawl has ended, and its job is closed.')): void {
    clearInterval(this.#heart);
    this.#lost.abort(reason);
    this.redis.disconnect();
  }

  dataLost(): FatalError {
    return new FatalError(
      `Redis at ${this.place} has lost the job's latest data, as when it restarts from a snapshot. Run the same command ` +
        'again: it fetches what was lost and mends the feeds. Start Redis with --appendonly yes to prevent this.',
    );
  }

  /** Asks on another connection, since what waits on this one would spoil a job that has gone back. */
  async #checkNothingLost(): Promise<void> {
    while (this.#written > 0 && !this.#lost.signal.aborted) {
      const probe = this.client({ retryStrategy: null, commandTimeout: HOLD });
      try {
        await unlessAborted(this.#lost.signal, probe.connect());
        if (Number(await whenLoaded(probe, this.#numberKey, this.#lost.signal)) >= this.#written) return;
        await this.onDataLost?.(probe).catch(() => {});
        this.close(this.dataLost());
      } catch {
        await sleep(250);
      } finally {
        probe.disconnect();
      }
    }
  }

  #beat(): void {
    if (++this.#missed > MAX_MISSED_HEARTBEATS) {
      const silence = `Redis at ${this.place} has not answered for ${(MAX_MISSED_HEARTBEATS * HEARTBEAT) / 1000} s.`;
      this.close(new FatalError(`${silence} The job is kept: run the same command again once it is back.`));
    } else if (this.#missed === 1) {
      for (const duty of this.#duties) duty().catch(() => {});
      const answered = (): void => {
        this.#missed = 0;
      };
      this.redis.ping().then(answered, answered);
    }
  }
}

export interface Script {
  name: string;
  lua: string;
}

const PRELUDE = `
  local function key(name) return KEYS[1] .. name end
  local args = cjson.decode(ARGV[1])
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
`;
