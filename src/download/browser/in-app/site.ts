import { redactUrl } from '../../../core/errors.js';
import { Recent } from '../../../core/recent.js';
import type { Request } from '../../../core/request.js';
import type { Runtime } from '../../../core/runtime.js';
import { printable } from '../../../core/terminal-text.js';
import { Era } from './era.js';
import { Lessons } from './lessons.js';

const MAX_SECTIONS = 200;
const MAX_SESSIONS = 200;
/** The summary names this many sites. The log names all. */
const MAX_NAMED = 5;

/** What is known of one origin's app. */
export class Site {
  /** Set for good by one difference. */
  needsLoads = false;
  /** Pages that went without a load. */
  served = 0;
  readonly #sections = new Recent<Lessons>(MAX_SECTIONS);
  readonly #eras = new Recent<Era>(MAX_SESSIONS);

  constructor(
    private readonly runtime: Runtime,
    readonly origin: string,
  ) {}

  /** Routes that share their first segment, and are read in the same way, are one section. */
  lessonsFor({ url, callback }: Request): Lessons {
    const { pathname, hash } = new URL(url);
    const route = /^#[/!]/.test(hash) ? hash.replace(/^#!?/, '') : pathname;
    const key = `${callback} ${/^\/?([^/\d?]*)\/./.exec(route)?.[1]?.slice(0, 100)}`;
    return this.#sections.obtain(key, () => new Lessons());
  }

  eraOf(session: string): Era {
    return this.#eras.obtain(session, () => new Era());
  }

  /** Goes back to real loads, and says so. */
  giveUp(url: string, place: string): void {
    if (this.needsLoads) return;
    this.needsLoads = true;
    const { log, stats, note } = this.runtime;
    const where = place.split(' > ').slice(-3).join(' > ').slice(-120);
    const doubt = ` ${this.served} of its pages had been read in-app: to be sure of them, run again with browser.navigation: 'load'.`;
    const warning = printable(
      `In-app navigation to ${redactUrl(url).slice(0, 200)} differed from a real load (at ${where}), ` +
        `so ${this.origin} gets real loads from now on.${this.served > 0 ? doubt : ''}`,
    );
    log.warn('%s', warning);
    stats.inc('navigation.differed');
    if (this.served > 0) stats.inc('navigation.doubtful', this.served);
    if (stats.get('navigation.differed') <= MAX_NAMED) note(`navigation ${this.origin}`, warning);
  }
}
