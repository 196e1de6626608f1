import { scryptSync } from 'node:crypto';
import { encode } from '../../core/codec.js';
import type { Sessions } from '../../core/download.js';
import { FatalError, toError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Runtime, Table } from '../../core/runtime.js';
import type { SignIn } from '../../core/sign-in.js';
import { within } from '../../util/deadline.js';
import { submitSignIn } from './submit.js';

/** Sign-ins in a row after which no response was signed in. Two, since another worker's late answer can undo one. */
const MAX_FRUITLESS = 2;
/** How long a sign-in waits for the session's requests in flight. */
const DRAIN_TIMEOUT = 10_000;
/** For this long, a worker that joins a shared job does not repeat the sign-in that failed there. */
const FAILURE_LASTS = 60_000;

/** A session's sign-ins, as the job keeps them for all its workers. */
export interface Login {
  /** How many there have been. */
  count: number;
  /** When the last one ended. */
  at: number;
  /** How many of the last ones no signed-in response has followed. */
  fruitless: number;
  /** The key of the `sessionStorage` that the last one left. */
  sessionStorage?: string;
  /** One is needed or under way, and requests wait for it. */
  due?: boolean;
  /** A digest of the `signIn` that failed. */
  failed?: string;
}

/** Signs each session in, once for all the requests that wait, on every worker. */
export class Logins {
  readonly #table: Table<Login>;
  readonly #inFlight = new Map<Promise<unknown>, string>();
  readonly #began = Date.now();
  #digest?: string;

  constructor(
    private readonly runtime: Runtime,
    private readonly signIn: SignIn,
    private readonly sessions?: Sessions,
  ) {
    this.#table = runtime.job.table('logins');
  }

  /** Resolves when the request's session is signed in, as far as is known. `crawl` is what the middleware got. */
  async current(crawl: Runtime, request: Request): Promise<Login> {
    const session = nameOf(request);
    const known = await this.#table.get(session);
    if (known && !known.due) return known;
    return this.#locked(session, async (login) => {
      if (login) return login.due ? this.#signIn(crawl, session, login) : login;
      const first = { count: 0, at: 0, fruitless: 0 };
      if (!(await this.sessions?.of({ ...request, cookies: undefined }))?.hasSavedState())
        return this.#signIn(crawl, session, first);
      await this.#table.set(session, first);
      return first;
    });
  }

  /** Has the next sign-in wait for this download, whose answer could set a stranger's cookies over the new ones. */
  track<Result>(request: Request, download: Promise<Result>): Promise<Result> {
    this.#inFlight.set(download, nameOf(request));
    return download.finally(() => this.#inFlight.delete(download));
  }

  /** A response to a request that went with `used` was signed in. */
  async confirm(request: Request, used: Login): Promise<void> {
    if (used.fruitless === 0) return;
    await this.#locked(nameOf(request), async (login) => {
      if (login?.fruitless) await this.#table.set(nameOf(request), { ...login, fruitless: 0 });
    });
  }

  /** One was signed out. Signs in again if `allowed`, unless another request has, or sign-ins have stopped helping. */
  renew(crawl: Runtime, request: Request, used: Login, allowed: boolean): Promise<'renewed' | 'shared' | 'useless'> {
    const session = nameOf(request);
    return this.#locked(session, async (login = used) => {
      if (login.count > used.count) return 'shared';
      const fruitless = login.at < this.#began ? 0 : login.fruitless;
      if (!allowed || fruitless >= MAX_FRUITLESS) return 'useless';
      await this.#signIn(crawl, session, { ...login, fruitless });
      return 'renewed';
    });
  }

  #locked<Result>(session: string, work: (login: Login | undefined) => Promise<Result>): Promise<Result> {
    const { job, signal } = this.runtime;
    return job.lock(`login:${session}`, async () => {
      signal.throwIfAborted();
      const login = await this.#table.get(session);
      if (login?.failed && login.at > this.#began - FAILURE_LASTS && login.failed === this.#digestOfSignIn()) {
        throw new FatalError(
          'The sign-in failed on another worker or run of this job, whose log says why. ' +
            `It is tried again once signIn has changed, or by a worker that starts ${FAILURE_LASTS / 1000} s later.`,
        );
      }
      return work(login);
    });
  }

  async #signIn(crawl: Runtime, session: string, before: Login): Promise<Login> {
    const { stats, log, job, signal, fail } = this.runtime;
    await this.#table.set(session, { ...before, due: true });
    const downloads = [...this.#inFlight].flatMap(([download, name]) => (name === session ? [download] : []));
    await within(DRAIN_TIMEOUT, Promise.allSettled(downloads), () => new Error('late')).catch(() => {});
    log.info('Signing in%s%s.', before.count > 0 ? ' again' : '', session === 'default' ? '' : ` as '${session}'`);
    const response = await submitSignIn(crawl, this.signIn, session, before.count > 0).catch(async (thrown) => {
      if (thrown instanceof FatalError && !signal.aborted) {
        if (job.shared)
          await this.#table.set(session, { ...before, due: true, at: Date.now(), failed: this.#digestOfSignIn() });
        // Before the lock passes to the next request that waits.
        fail(thrown);
      }
      throw toError(thrown);
    });
    stats.inc('signIns');
    const { sessionStorage } = response.parts;
    const login = { count: before.count + 1, at: Date.now(), fruitless: before.fruitless + 1, sessionStorage };
    await this.#table.set(session, login);
    return login;
  }

  /** A slow hash, since the actions hold the password. */
  #digestOfSignIn(): string {
    this.#digest ??= scryptSync(encode([this.signIn.url, this.signIn.actions]), this.runtime.name, 8).toString('hex');
    return this.#digest;
  }
}

const nameOf = (request: Request): string => request.session ?? 'default';
