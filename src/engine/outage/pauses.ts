import { GivenUp, toError } from '../../core/errors.js';
import type { Runtime } from '../../core/runtime.js';
import { LruMap } from '../../util/lru-map.js';
import type { Throttle } from '../throttle.js';
import { Pause } from './pause.js';
import { SharedPauses } from './shared-pauses.js';

/** A rate limit can pause a host every second. Pauses that follow each other so closely, or are so short, are no news. */
const TELL_EVERY = 10_000;
const QUIET_PAUSE = 2000;
const MAX_HOSTS = 1000;

export interface PausePlan {
  /** What the host did, for the log. */
  reason: string;
  /** The wait that its `Retry-After` asked for. */
  asked: number;
  /** Sends a URL that the host served well, and tells whether it does so again. */
  probe?(): Promise<boolean>;
  /** Is asked once `maxOutage` has passed. */
  shouldGiveUp(): Promise<boolean>;
}

/** Pauses hosts, resumes them and gives them up, together with the other workers of a shared job. */
export class Pauses {
  readonly #pauses = new Map<string, Pause>();
  readonly #shared?: SharedPauses;
  readonly #toldAt = new LruMap<number>(MAX_HOSTS);
  #syncing = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly throttle: Throttle,
    private readonly onResume: (host: string) => void,
  ) {
    if (runtime.job.shared) this.#shared = new SharedPauses(runtime.job);
  }

  of(host: string): Pause | undefined {
    return this.#pauses.get(host);
  }

  /** Whether a request to the host would have to wait out a pause. */
  holds(host: string): boolean {
    return this.#pauses.has(host) && this.throttle.load(host) === undefined;
  }

  get givenUp(): string[] {
    return [...this.#pauses].flatMap(([host, { givenUp }]) => (givenUp ? [host] : []));
  }

  begin(host: string, plan: PausePlan): void {
    if (this.#pauses.has(host)) return;
    const pause = this.#add(host);
    pause.notBefore = pause.since + plan.asked;
    this.#background(this.#lead(host, pause, plan));
  }

  resume(host: string): void {
    const pause = this.#pauses.get(host);
    if (!pause || pause.givenUp) return;
    this.#remove(host, pause);
    this.onResume(host);
    if (!pause.leads) return;
    const lasted = performance.now() - pause.since;
    if (lasted > QUIET_PAUSE) this.runtime.log.info('%s is crawled again, after a pause of %s.', host, seconds(lasted));
    this.#background(this.#shared?.release(host));
  }

  /** Exchanges news with the other workers. Call it now and then. */
  tick(): void {
    if (!this.#shared || this.#syncing) return;
    this.#syncing = true;
    this.#background(
      this.#sync(this.#shared).finally(() => {
        this.#syncing = false;
      }),
    );
  }

  /** Ends all probing, and opens every host to what the spider fetches as it closes. */
  async close(): Promise<void> {
    const all = [...this.#pauses];
    for (const [host, pause] of all) this.#remove(host, pause);
    if (this.runtime.signal.aborted) return;
    for (const [host, { leads, givenUp }] of all) if (leads && !givenUp) await this.#shared?.release(host);
  }

  async #lead(host: string, pause: Pause, { reason, probe, shouldGiveUp }: PausePlan): Promise<void> {
    const { settings, stats, log } = this.runtime;
    pause.leads = true;
    if (this.#shared && !(await this.#shared.claim(host))) pause.leads = false;
    if (!pause.leads || pause.ended) return;
    stats.tally('outages', host);
    const news = `${host} keeps failing (${reason}). It is paused, and probed for up to ${seconds(settings.maxOutage)}.`;
    log[performance.now() - (this.#toldAt.get(host) ?? -Infinity) > TELL_EVERY ? 'warn' : 'debug']('%s', news);
    this.#toldAt.set(host, performance.now());
    await pause.probe(settings, {
      waiting: () => this.throttle.letOne(host),
      known: probe && (async () => void ((await probe()) && !pause.ended && this.resume(host))),
    });
    const givesUp = !pause.ended && (await shouldGiveUp());
    if (pause.ended) return;
    if (!givesUp) return this.resume(host);
    this.#giveUp(host, pause);
    await this.#shared?.renew(host, true);
  }

  async #sync(shared: SharedPauses): Promise<void> {
    const before = [...this.#pauses];
    const theirs = await shared.ofOthers();
    for (const [host, givenUp] of theirs) {
      const pause = this.#pauses.get(host) ?? this.#add(host);
      if (givenUp && !pause.givenUp) this.#giveUp(host, pause);
    }
    for (const [host, pause] of before) {
      if (pause.ended || pause.givenUp) continue;
      if (!pause.leads && !theirs.has(host)) this.resume(host);
      // A worker with nothing to probe with lets its claim run out, since another may have.
      if (pause.leads && !pause.idle) await shared.renew(host, false);
    }
  }

  #add(host: string): Pause {
    const pause = new Pause();
    this.#pauses.set(host, pause);
    this.throttle.close(host);
    return pause;
  }

  #remove(host: string, pause: Pause): void {
    this.#pauses.delete(host);
    pause.end();
    this.throttle.open(host);
  }

  #giveUp(host: string, pause: Pause): void {
    const limit = `maxOutage (${seconds(this.runtime.settings.maxOutage)})`;
    const error = new GivenUp(`${host} is given up for this run, since it is not back within ${limit}.`);
    pause.givenUp = true;
    pause.end();
    this.runtime.log.error('%s', error.message);
    this.throttle.refuse(host, error);
  }

  #background(work: Promise<void> | undefined): void {
    work?.catch((error) => this.runtime.signal.aborted || this.runtime.fail(toError(error)));
  }
}

const seconds = (ms: number): string => `${Number((ms / 1000).toFixed(1))} s`;
