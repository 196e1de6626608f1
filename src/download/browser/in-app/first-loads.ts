import type { Tab } from '../pool/tab.js';
import type { Outline } from './outline.js';
import type { Trip } from './trip.js';

const MAX_LOADS = 16;

/** The real load that starts an app in a tab. */
export interface FirstLoad {
  tab: Tab;
  trip: Trip;
  /** What it showed, if its app was left running. It never rejects. */
  outline: Promise<Outline | undefined>;
}

/** Every tab has to load a page before it can move. A move to that page in another tab is a check that costs no load. */
export class FirstLoads {
  readonly #unused: FirstLoad[] = [];

  offer(load: FirstLoad): void {
    if (!load.trip.sectionProfile.verification.enough && this.#unused.push(load) > MAX_LOADS) this.#unused.shift();
  }

  /** One that `tab`, on `trip`, can be held to. Its own would not do: its app may still hold that page's data. */
  take(tab: Tab, { plan, sectionProfile, shell, sessionVersion }: Trip): FirstLoad | undefined {
    const at = this.#unused.findIndex(
      ({ tab: other, trip }) =>
        other !== tab &&
        other.context.profile.key === tab.context.profile.key &&
        trip.sectionProfile === sectionProfile &&
        trip.shell.key === shell.key &&
        trip.sessionVersion === sessionVersion &&
        trip.plan.request.url !== plan.request.url,
    );
    return at < 0 ? undefined : this.#unused.splice(at, 1)[0];
  }
}
