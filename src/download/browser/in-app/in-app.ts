import { failedAction, traitsOf } from '../../../core/action.js';
import { hostOf } from '../../../core/fingerprint.js';
import type { Response } from '../../../core/response.js';
import type { Runtime } from '../../../core/runtime.js';
import { LruMap } from '../../../util/lru-map.js';
import type { RenderPlan } from '../../page/plan.js';
import type { Profile } from '../pool/context.js';
import type { Pool } from '../pool/pool.js';
import type { Tab } from '../pool/tab.js';
import { Apps, type Moved, type Render } from './apps.js';
import { type FirstLoad, FirstLoads } from './first-loads.js';
import { outlineOf } from './outline.js';
import { type FetchPlain, shellOf } from './shell.js';
import { Site } from './site.js';
import type { Trip } from './trip.js';

const MAX_SITES = 200;

export interface InAppParts {
  runtime: Runtime;
  pool: Pool;
  fetchPlain: FetchPlain;
  render: Render;
}

/** Moves kept tabs through an app's own router, for as long as that gives what real loads do. */
export class InApp {
  readonly #sites = new LruMap<Site>(MAX_SITES);
  readonly #apps: Apps;
  readonly #firstLoads = new FirstLoads();

  constructor(private readonly parts: InAppParts) {
    this.#apps = new Apps(parts.render);
  }

  async download(plan: RenderPlan, profile: Profile, onSend?: () => void): Promise<Response> {
    const { request } = plan;
    const { runtime, pool, render, fetchPlain } = this.parts;
    const { origin } = new URL(request.url);
    const site = this.#sites.obtain(origin, () => new Site(runtime, origin));
    const sessionVersion = site.eraOf(profile.session.name);
    const sectionProfile = site.sectionProfileFor(request);
    const tries = !site.needsLoads && this.#isPlain(plan) && sectionProfile.worthTrying();
    const shell = tries ? await shellOf(request, fetchPlain, onSend) : undefined;
    if (shell) {
      let moving = false;
      const trip = {
        plan,
        site,
        sectionProfile,
        shell,
        sessionVersion: sessionVersion.of(profile.session, origin),
        onSend,
      };
      const response = await pool
        .use(plan, profile, (tab) =>
          this.#travel(tab, trip, (now) => {
            moving = now;
          }),
        )
        // What goes wrong in a move is not the page's fault, and it gets a load in another tab.
        .catch((error) => (moving && !runtime.signal.aborted ? undefined : Promise.reject(error)));
      if (response) return response;
    }
    try {
      return this.#count(
        'loaded',
        await pool.use(plan, profile, async (tab) => (await render(tab, plan, { onSend })).response),
      );
    } finally {
      if (request.method !== 'GET' || plan.actions.map(traitsOf).some(({ waits, harmless }) => !waits && !harmless))
        sessionVersion.end();
    }
  }

  #isPlain({ request, actions, settles, initScript, prepare }: RenderPlan): boolean {
    if (initScript || prepare) return false;
    const { settings, controls } = this.parts.runtime;
    const { method, dedupe, tries, capture, screenshot, url } = request;
    if (method !== 'GET' || !dedupe || tries || capture || screenshot || !/^https?:\/\/[^/@]*\//.test(url))
      return false;
    // A check is a second request, which a host that asks for pauses must not get at once.
    const hosts = (controls.get('hosts')?.read() ?? []) as { host: string; delay: number }[];
    const paced = settings.delay > 0 || hosts.some(({ host, delay }) => delay > 0 && host === hostOf(url));
    return !paced && settles && actions.map(traitsOf).every(({ waits, watchesRequests }) => waits && !watchesRequests);
  }

  async #travel(tab: Tab, trip: Trip, onMove: (moving: boolean) => void): Promise<Response | undefined> {
    const { site, sectionProfile } = trip;
    const app = this.#apps.fitFor(tab, trip);
    if (!app) {
      const loading = this.#apps.load(tab, trip);
      const outline = loading.then(() => this.#apps.running(tab)?.outline).catch(() => undefined);
      this.#firstLoads.offer({ tab, trip, outline });
      return this.#count('loaded', await loading);
    }

    onMove(true);
    const moved = await this.#apps.move(tab, trip, app);
    while (!sectionProfile.verification.enough && !site.needsLoads) {
      const { pending } = sectionProfile.verification;
      if (pending) {
        await pending;
        continue;
      }
      const other = isSound(moved) ? this.#firstLoads.take(tab, trip) : undefined;
      if (!other) break;
      await sectionProfile.verification.during(() => this.#retrace(tab, other));
    }
    if (isSound(moved) && !site.needsLoads && sectionProfile.accepts(app.outline, moved.outline)) {
      site.served++;
      return this.#count('in-app', moved.response);
    }
    return sectionProfile.verification.during(async () => {
      onMove(false);
      const { real, compared } = await this.#check(tab, trip, moved);
      return this.#count(compared ? 'checked' : 'loaded', real);
    });
  }

  /** Moves to the page that another tab has loaded. That may have changed since, so only a full check finds against it. */
  async #retrace(tab: Tab, { trip, outline }: FirstLoad): Promise<void> {
    const app = this.#apps.fitFor(tab, trip);
    if (!app) return;
    const moved = await this.#apps.move(tab, trip, app);
    const real = await outline;
    if (!real) return;
    const agrees = isSound(moved) && trip.sectionProfile.faults(moved.outline, real).length === 0;
    if (agrees) trip.sectionProfile.confirm(app.outline, moved.outline);
    if (agrees || (await this.#check(tab, trip, moved)).compared) {
      this.parts.runtime.stats.inc('navigation.loaded', -1);
      this.#count('checked', moved.response);
    }
  }

  /** Loads for real the route that a move has shown, and learns from the two. */
  async #check(tab: Tab, trip: Trip, moved: Moved): Promise<{ real: Response; compared: boolean }> {
    const { response, outline, from, doubted } = moved;
    const {
      plan: { request },
      site,
      sectionProfile,
    } = trip;
    const real = await this.#apps.load(tab, trip);
    const loaded = this.#apps.running(tab);
    if (site.needsLoads || !loaded) return { real, compared: false };
    if (failedAction(response.actions)) site.giveUp(request.url, 'a wait that failed');
    else if (response.url !== real.url) site.giveUp(request.url, 'its URL');
    if (!outline || site.needsLoads) return { real, compared: false };
    if (sectionProfile.faults(outline, loaded.outline).length > 0 && !tab.retireReason) {
      const again = await this.#apps.load(tab, trip).catch(() => {
        tab.retireReason ??= 'failure';
      });
      if (again && !failedAction(again.actions)) sectionProfile.noteRestless(loaded.outline, outlineOf(again));
    }
    const [fault] = sectionProfile.faults(outline, loaded.outline);
    if (fault !== undefined) site.giveUp(request.url, fault);
    else {
      sectionProfile.confirm(from.outline, outline);
      if (doubted) sectionProfile.waitsChange = false;
    }
    return { real, compared: true };
  }

  #count(way: 'in-app' | 'checked' | 'loaded', response: Response): Response {
    const { stats, note } = this.parts.runtime;
    stats.inc(`navigation.${way}`);
    const [moved, checked, loaded] = ['in-app', 'checked', 'loaded'].map((one) => stats.get(`navigation.${one}`)) as [
      number,
      number,
      number,
    ];
    note('navigation', `Navigation: ${moved} in-app, ${checked + loaded} by real loads (${checked} of them checks).`);
    return response;
  }
}

/** Whether the app arrived, and all that should have changed did. */
const isSound = (moved: Moved): moved is Moved & Required<Pick<Moved, 'outline'>> =>
  moved.outline !== undefined && !moved.doubted;
