import { redactUrl } from '../../../core/errors.js';
import type { Request } from '../../../core/request.js';
import type { Runtime } from '../../../core/runtime.js';
import { LruMap } from '../../../util/lru-map.js';
import { printable } from '../../../util/terminal-text.js';
import { SectionProfile } from './section-profile.js';
import { SessionVersion } from './session-version.js';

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
  readonly #sections = new LruMap<SectionProfile>(MAX_SECTIONS);
  readonly #sessionVersions = new LruMap<SessionVersion>(MAX_SESSIONS);

  constructor(
    private readonly runtime: Runtime,
    readonly origin: string,
  ) {}

  /** Routes that share their first segment, and are read in the same way, are one section. */
  sectionProfileFor({ url, callback }: Request): SectionProfile {
    const { pathname, hash } = new URL(url);
    const route = /^#[/!]/.test(hash) ? hash.replace(/^#!?/, '') : pathname;
    const key = `${callback} ${/^\/?([^/\d?]*)\/./.exec(route)?.[1]?.slice(0, 100)}`;
    return this.#sections.obtain(key, () => new SectionProfile());
  }

  eraOf(session: string): SessionVersion {
    return this.#sessionVersions.obtain(session, () => new SessionVersion());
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
