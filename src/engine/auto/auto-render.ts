import { setTimeout as sleep } from 'node:timers/promises';
import { isWait } from '../../core/action.js';
import { toError } from '../../core/errors.js';
import type { Item } from '../../core/events.js';
import { isRequest, type Request } from '../../core/request.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { LruMap } from '../../util/lru-map.js';
import type { Fetcher } from '../fetcher.js';
import type { ParseQueue } from '../parse-queue.js';
import type { Reading, Scraper } from '../scraper.js';
import type { Watchdog } from '../watchdog.js';
import { agree, Yield } from './compare.js';
import { kindOf, machineryOf, type Shape, shapeOf } from './likeness.js';
import { RouteProfile } from './route-profile.js';
import { MAX_OUTPUTS, type Simulation, simulate } from './simulate.js';

/** After this many plain fetches in a row were of no use, a kind is tried plain only now and then. */
const GIVE_UP = { after: 10, retryEach: 50 };
const MAX_KINDS = 2000;
const MAX_VARIANTS = 100;

interface Kind {
  wasted: number;
  variants: LruMap<RouteProfile>;
}

/** How one request is to go. With no `response` it is rendered; call `end` once it is dealt with, however that went. */
export interface Choice extends Reading {
  response?: Response;
  end?(): Promise<void>;
}

/** Decides for each `render: 'auto'` request whether plain HTTP gives its callback what the browser would. */
export class AutoRender {
  readonly #kinds = new LruMap<Kind>(MAX_KINDS);

  constructor(
    private readonly runtime: Runtime,
    private readonly fetcher: Fetcher,
    private readonly scraper: Scraper,
    private readonly watchdog: Watchdog,
    private readonly turns: ParseQueue,
  ) {}

  async choose(request: Request): Promise<Choice> {
    const actions = request.actions ?? this.runtime.settings.actions;
    const onlyReads = request.method === 'GET' && actions.every(isWait);
    const needsPage = request.capture || request.screenshot || request.tries || /#[/!]/.test(request.url);
    const { initScript = this.runtime.settings.initScript, prepare = this.runtime.settings.prepare } = request;
    if (!onlyReads || needsPage || initScript || prepare) return {};
    const kind = this.#kinds.obtain(kindOf(request), () => ({ wasted: 0, variants: new LruMap(MAX_VARIANTS) }));
    if (++kind.wasted > GIVE_UP.after + 2 * this.runtime.settings.concurrency && kind.wasted % GIVE_UP.retryEach !== 0)
      return {};

    const response = await this.#fetchPlain(request);
    if (!response) return {};
    await this.turns.next();
    if (!/html|^$/i.test(response.headers['content-type'] ?? '')) {
      kind.wasted = 0;
      return { response };
    }
    if (!actions.every((action) => action.action !== 'waitFor' || hasAlready(response, action))) return {};
    const profile = kind.variants.obtain(machineryOf(response.text), () => new RouteProfile());
    for (let check = profile.verification.pending; check && !profile.needsBrowser; check = profile.verification.pending)
      await check;
    if (profile.needsBrowser) return {};
    kind.wasted = 0;
    // Until a callback has shown that it gives the same twice, its real run comes before any simulation.
    const tried = profile.trusted ? await this.#try(response) : undefined;
    if (tried && profile.accepts(shapeOf(tried.outputs)))
      return { response, outputs: tried.pure ? tried.outputs : undefined };
    return this.#check(response, profile);
  }

  /** Whatever goes wrong here is left to the browser, which has the retries. */
  async #fetchPlain(request: Request): Promise<Response | undefined> {
    const result = await this.fetcher
      .attempt({ ...request, render: false, retries: 0, tentative: true })
      .catch((error) => {
        if (['IgnoreRequest', 'FatalError'].includes(toError(error).name)) throw error;
      });
    if (!result || isRequest(result) || result.status < 200 || result.status > 299) return undefined;
    Object.assign(result.request, { render: request.render, retries: request.retries, tentative: undefined });
    return result;
  }

  #try(response: Response): Promise<Simulation | undefined> {
    const running = simulate(this.runtime, (crawl) => this.scraper.outputsFor(response, crawl));
    return this.watchdog.watch(running, 'A trial run').catch(() => undefined);
  }

  /** Renders the page, and then holds what its callback gave against the plain page. */
  #check(plain: Response, profile: RouteProfile): Choice {
    const endCheck = profile.verification.begin();
    let rendered: Yield | undefined;
    let comparable = true;
    const tap = async function* (outputs: AsyncIterable<Request | Item>): AsyncIterable<Request | Item> {
      const given = new Yield();
      for await (const output of outputs) {
        comparable &&= given.items.length + given.requests.size < MAX_OUTPUTS && copies(given, output);
        yield output;
      }
      rendered = given;
    };
    const end = async (): Promise<void> => {
      try {
        if (rendered) await this.#learn(plain, profile, comparable ? rendered : undefined);
      } finally {
        endCheck();
      }
    };
    return { tap, end };
  }

  async #learn(plain: Response, profile: RouteProfile, rendered?: Yield): Promise<void> {
    const { stats, log, note } = this.runtime;
    const run = async (): Promise<{ given: Yield; shape: Shape } | undefined> => {
      const { outputs } = (await this.#try(plain)) ?? {};
      const given = new Yield();
      return outputs?.every((output) => copies(given, output)) ? { given, shape: shapeOf(outputs) } : undefined;
    };
    stats.inc('auto.checked');
    const first = await run();
    if (first && rendered) {
      // The pause lets the clock move, so that a time stamp shows as one.
      const again = agree(rendered, first.given) ? first : await sleep(2).then(run);
      if (again && agree(rendered, first.given, again.given)) return profile.confirm(first.shape);
    }
    // A shape that was never accepted misled nobody, and the pages that do have a known one stay trusted.
    if (profile.trusted && !(first && profile.knows(first.shape))) return;
    if (profile.served > 0 && !profile.needsBrowser) {
      const warning =
        `render: 'auto' found that ${plain.url} differs in the browser, and renders its kind from now on. ` +
        `${profile.served} pages of that kind had been read without it: to be sure of them, run again with render: true.`;
      log.warn(warning);
      note('auto', warning);
      stats.inc('auto.doubtful', profile.served);
    }
    profile.needsBrowser = true;
  }
}

function copies(into: Yield, output: Request | Item): boolean {
  try {
    into.add(output);
    return true;
  } catch {
    return false;
  }
}

/** A selector that only Playwright understands counts as not there. */
function hasAlready(
  response: Response,
  { selector, state, count = 1 }: { selector: string; state?: string; count?: number },
): boolean {
  try {
    const { length } = response.css(selector);
    return state === 'hidden' || state === 'detached' ? length === 0 : length >= count;
  } catch {
    return false;
  }
}
