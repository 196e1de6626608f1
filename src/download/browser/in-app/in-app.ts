import { failedAction, isWait } from '../../../core/action.js';
import { DownloadError } from '../../../core/errors.js';
import { hostOf } from '../../../core/fingerprint.js';
import { Recent } from '../../../core/recent.js';
import type { Request } from '../../../core/request.js';
import type { Response } from '../../../core/response.js';
import type { Runtime } from '../../../core/runtime.js';
import type { Profile } from '../context.js';
import type { Way } from '../load.js';
import type { Document } from '../navigation.js';
import type { Pool } from '../pool.js';
import type { Tab } from '../tab.js';
import type { Lessons } from './lessons.js';
import { type Outline, outlineOf } from './outline.js';
import { type FetchPlain, type Shell, shellOf } from './shell.js';
import { Site } from './site.js';

const MAX_SITES = 200;
/** The actions that neither change a page nor depend on its fetching what a running app may already have. */
const WATCHING = new Set(['waitFor', 'waitForFunction', 'waitForUrl', 'settle', 'wait']);

/** The app that runs in a tab, and the route that it shows. */
interface App {
  site: Site;
  shell: string;
  era: number;
  document: Document;
  url: string;
  outline: Outline;
  /** The tab's count of pages then. Any other page in between has ended the app. */
  at: number;
}

interface Trip {
  request: Request;
  site: Site;
  lessons: Lessons;
  shell: Shell;
  era: number;
  onSend?: () => void;
}

type Move = NonNullable<Way['move']>;

interface Moved {
  response: Response;
  /** Absent if the app did not arrive. */
  outline?: Outline;
  /** The kinds of timer that had yet to run. */
  undone: string[];
}

interface Checked extends Moved {
  /** The route that the move began on. */
  before: Outline;
  /** What should have changed with the route did not. */
  doubted?: boolean;
}

export interface InAppParts {
  runtime: Runtime;
  pool: Pool;
  fetchPlain: FetchPlain;
  render(tab: Tab, request: Request, way: Way): Promise<Response>;
}

/** Moves kept tabs through an app's own router, for as long as that gives what real loads do. */
export class InApp {
  readonly #sites = new Recent<Site>(MAX_SITES);
  readonly #apps = new WeakMap<Tab, App>();

  constructor(private readonly parts: InAppParts) {}

  async download(request: Request, profile: Profile, onSend?: () => void): Promise<Response> {
    const { runtime, pool, render, fetchPlain } = this.parts;
    const { origin } = new URL(request.url);
    const site = this.#sites.obtain(origin, () => new Site(runtime, origin));
    const era = site.eraOf(profile.session.name);
    const lessons = site.lessonsFor(request);
    const tries = !site.needsLoads && this.#isPlain(request) && lessons.worthTrying();
    const shell = tries ? await shellOf(request, fetchPlain, onSend) : undefined;
    if (shell) {
      let moving = false;
      const trip = { request, site, lessons, shell, era: era.of(profile.session, origin), onSend };
      const response = await pool
        .use(request, profile, (tab) =>
          this.#travel(tab, trip, (now) => {
            moving = now;
          }),
        )
        // What goes wrong in a move is not the page's fault, and it gets a load in another tab.
        .catch((error) => (moving && !runtime.signal.aborted ? undefined : Promise.reject(error)));
      if (response) return response;
    }
    const actions = request.actions ?? runtime.settings.actions;
    try {
      return this.#count('loaded', await pool.use(request, profile, (tab) => render(tab, request, { onSend })));
    } finally {
      if (request.method !== 'GET' || actions.some((one) => !isWait(one) && one.action !== 'scroll')) era.end();
    }
  }

  #isPlain(request: Request): boolean {
    const { settings, controls } = this.parts.runtime;
    const { method, dedupe, tries, capture, screenshot, url, actions = settings.actions } = request;
    if (method !== 'GET' || !dedupe || tries || capture || screenshot || !/^https?:\/\/[^/@]*\//.test(url))
      return false;
    // A check is a second request, which a host that asks for pauses must not get at once.
    const hosts = (controls.get('hosts')?.read() ?? []) as { host: string; delay: number }[];
    const paced = settings.delay > 0 || hosts.some(({ host, delay }) => delay > 0 && host === hostOf(url));
    return !paced && actions.every(({ action }) => WATCHING.has(action));
  }

  async #travel(tab: Tab, trip: Trip, onMove: (moving: boolean) => void): Promise<Response | undefined> {
    const { request, site, lessons, shell } = trip;
    const app = this.#appIn(tab, trip);
    if (!app) return this.#count('loaded', await this.#load(tab, trip));

    onMove(true);
    const move = { document: shell.document ?? app.document, waitsChange: lessons.waitsChange };
    let moved = await this.#move(tab, trip, { ...move, hasty: lessons.hasty });
    const doubted = lessons.waitsChange && tab.running?.unchanged;
    if (!lessons.canSkip(moved.undone)) moved = await this.#finish(tab, trip, move, moved);
    for (let check = lessons.proofs.pending; check && !site.needsLoads; check = lessons.proofs.pending) await check;
    if (moved.outline && !doubted && !site.needsLoads && lessons.accepts(app.outline, moved.outline)) {
      this.#apps.set(tab, { ...app, url: request.url, outline: moved.outline, at: tab.pages });
      site.served++;
      return this.#count('in-app', moved.response);
    }
    const endCheck = lessons.proofs.begin();
    try {
      moved = await this.#finish(tab, trip, move, moved);
      onMove(false);
      return await this.#check(tab, trip, { ...moved, before: app.outline, doubted });
    } finally {
      endCheck();
    }
  }

  /** Loads for real the route that a move has shown, and learns from the two. */
  async #check(tab: Tab, trip: Trip, { response, outline, before, doubted }: Checked): Promise<Response> {
    const { request, site, lessons } = trip;
    const real = await this.#load(tab, trip);
    const loaded = this.#apps.get(tab);
    if (site.needsLoads || loaded?.at !== tab.pages) return this.#count('loaded', real);
    if (failedAction(response.actions)) site.giveUp(request.url, 'a wait that failed');
    else if (response.url !== real.url) site.giveUp(request.url, 'its URL');
    if (!outline || site.needsLoads) return this.#count('loaded', real);
    if (lessons.faults(outline, loaded.outline).length > 0 && !tab.spent) {
      const again = await this.#load(tab, trip).catch(() => {
        tab.spent ??= 'failure';
      });
      if (again && !failedAction(again.actions)) lessons.noteRestless(loaded.outline, outlineOf(again));
    }
    const [fault] = lessons.faults(outline, loaded.outline);
    if (fault !== undefined) site.giveUp(request.url, fault);
    else {
      lessons.confirm(before, outline);
      if (doubted) lessons.waitsChange = false;
    }
    return this.#count('checked', real);
  }

  async #move(tab: Tab, { request, onSend }: Trip, move: Move): Promise<Moved> {
    const response = await this.parts.render(tab, request, {
      onSend: move.arrived ? undefined : onSend,
      keep: true,
      move,
    });
    if (tab.spent) throw new DownloadError('crash', request.url, 'the move spent its tab');
    if (!tab.running || response.url !== request.url || failedAction(response.actions)) return { response, undone: [] };
    return { response, outline: outlineOf(response), undone: tab.running.undone };
  }

  /** Reads the route again once the timers that a hasty move skipped have run, and learns whether they matter. */
  async #finish(tab: Tab, trip: Trip, move: Move, early: Moved): Promise<Moved> {
    const { request, site, lessons } = trip;
    if (!early.outline || early.undone.length === 0) return early;
    const late = await this.#move(tab, trip, { ...move, arrived: true });
    const [fault] = late.outline ? lessons.faults(early.outline, late.outline) : ['its timers'];
    if (fault !== undefined && lessons.canSkip(early.undone) && site.served > 0) site.giveUp(request.url, fault);
    lessons.noteHaste(early.undone, fault === undefined);
    return late;
  }

  #appIn(tab: Tab, { request, site, shell, era }: Trip): App | undefined {
    const app = this.#apps.get(tab);
    const alike = app?.site === site && app.shell === shell.key && app.era === era;
    return alike && tab.running && app.at === tab.pages && app.url !== request.url && !site.needsLoads
      ? app
      : undefined;
  }

  /** A real load, after which the app is left running. */
  async #load(tab: Tab, { request, site, shell, era, onSend }: Trip): Promise<Response> {
    const response = await this.parts.render(tab, request, { onSend, keep: !site.needsLoads });
    const { url, status, headers, redirects, actions } = response;
    if (tab.running && status === 200 && redirects.length === 0 && !failedAction(actions)) {
      const document = { url, status, headers, redirects };
      this.#apps.set(tab, { site, shell: shell.key, era, document, url, outline: outlineOf(response), at: tab.pages });
    }
    return response;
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
