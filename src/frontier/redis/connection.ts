import { setMaxListeners } from 'node:events';
import { isIP } from 'node:net';
import { Redis } from 'ioredis';
import { unlessAborted } from '../../core/deadline.js';
import { FatalError, toError, UsageError } from '../../core/errors.js';

/** How often a worker renews what it holds. */
export const HEARTBEAT = 2000;
/** What a worker holds is freed this long after its last renewal. */
export const HOLD = 12_000;
/** Heartbeats that Redis may leave unanswered. Counted, not timed, so that a worker that was frozen does not give up. */
const PATIENCE = 30;

const fixes: [RegExp, string][] = [
  [/\bOOM\b/, 'Give Redis more memory, or move the items out with --drain; then run the same command again.'],
  [/\bREADONLY\b/, "It is a replica. The job is kept: run the command again with the primary's URL."],
  [/\b(MOVED|CLUSTERDOWN)\b/, 'It is part of a cluster. Use a single server.'],
];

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

/** One connection, which comes back by itself when Redis restarts, and gives up when it stays away. */
export class Connection {
  readonly #lost = new AbortController();
  readonly #duties = new Set<() => Promise<unknown>>();
  readonly #heart: NodeJS.Timeout;
  #missed = 0;

  private constructor(
    readonly redis: Redis,
    private readonly place: string,
    private readonly prefix: string,
  ) {
    setMaxListeners(0, this.#lost.signal, redis);
    this.#heart = setInterval(() => this.#beat(), HEARTBEAT).unref();
  }

  /** The braces keep all of a job's keys in one hash slot, which its scripts need. */
  static async open(url: string, job: string): Promise<Connection> {
    const { href, protocol, username, password, host, hostname } = redisUrl(url);
    const place = `${protocol}//${password && `${username}:***@`}${host}`;
    let cause: Error | undefined;
    const redis = new Redis(href, {
      // ioredis sends no server name, and hosted servers that share an address are told apart by it.
      ...(protocol === 'rediss:' && !isIP(hostname.replace(/^\[|\]$/g, '')) && { tls: { servername: hostname } }),
      lazyConnect: true,
      maxRetriesPerRequest: null,
      retryStrategy: (tries) => Math.min(tries * 100, 1000),
    }).on('error', (error) => {
      cause ??= error;
    });
    try {
      await unlessAborted(
        AbortSignal.timeout(15_000),
        redis.connect().then(() => redis.ping()),
      );
      // When the database's number is refused, ioredis only emits an error, and goes on in database 0.
      if (cause) throw cause;
    } catch (error) {
      redis.disconnect();
      const { message } = cause ?? toError(error);
      throw new UsageError(
        /WRONGPASS|NOAUTH|password/i.test(message)
          ? `Redis at ${place} refused the password. Give it as redis://:password@host, percent-encoded.`
          : `Cannot reach Redis at ${place}: ${message}. Check that it runs, and the URL's host, port and database.`,
      );
    }
    return new Connection(redis, place, `render-crawl:{${encodeURIComponent(job)}}`);
  }

  key(name: string): string {
    return `${this.prefix}:${name}`;
  }

  /** Runs commands, and turns any fault into a `FatalError`. */
  async call<Result>(work: (redis: Redis) => Promise<Result>): Promise<Result> {
    try {
      this.#lost.signal.throwIfAborted();
      return await unlessAborted(this.#lost.signal, work(this.redis));
    } catch (thrown) {
      if (thrown instanceof FatalError) throw thrown;
      const { message } = toError(thrown);
      const advice =
        fixes.find(([pattern]) => pattern.test(message))?.[1] ??
        'The job is kept: run the same command again once Redis is well.';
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

  #beat(): void {
    if (++this.#missed > PATIENCE) {
      const silence = `Redis at ${this.place} has not answered for ${(PATIENCE * HEARTBEAT) / 1000} s.`;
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
