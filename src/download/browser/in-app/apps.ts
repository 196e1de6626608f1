import { failedAction } from '../../../core/action.js';
import { DownloadError } from '../../../core/errors.js';
import type { Request } from '../../../core/request.js';
import type { Response } from '../../../core/response.js';
import type { Way } from '../load.js';
import type { Document } from '../navigation.js';
import type { Tab } from '../tab.js';
import { type Outline, outlineOf } from './outline.js';
import type { Site } from './site.js';
import type { Trip } from './trip.js';

export type Render = (tab: Tab, request: Request, way: Way) => Promise<Response>;

/** The app that runs in a tab, and the route that it shows. */
export interface App {
  site: Site;
  shell: string;
  era: number;
  document: Document;
  url: string;
  outline: Outline;
  /** The tab's count of pages then. Any other page in between has ended the app. */
  at: number;
}

type Move = NonNullable<Way['move']>;

interface Reading {
  response: Response;
  /** Absent if the app did not arrive. */
  outline?: Outline;
  /** The kinds of timer that had yet to run. */
  undone: string[];
}

export interface Moved extends Reading {
  move: Move;
  /** The app as the move found it. */
  from: App;
  /** What should have changed with the route did not. */
  doubted: boolean;
}

/** Starts apps in tabs, moves them, and knows where each is. It trusts whatever they show. */
export class Apps {
  readonly #apps = new WeakMap<Tab, App>();

  constructor(private readonly render: Render) {}

  running(tab: Tab): App | undefined {
    const app = this.#apps.get(tab);
    return tab.running && app?.at === tab.pages ? app : undefined;
  }

  /** The tab's app, if it may make `trip` by a move. */
  fitFor(tab: Tab, { request, site, shell, era }: Trip): App | undefined {
    const app = this.running(tab);
    const alike = app?.site === site && app.shell === shell.key && app.era === era;
    return alike && app.url !== request.url && !site.needsLoads ? app : undefined;
  }

  /** A real load, after which the app is left running. */
  async load(tab: Tab, { request, site, shell, era, onSend }: Trip): Promise<Response> {
    const response = await this.render(tab, request, { onSend, keep: !site.needsLoads });
    const { url, status, headers, redirects, actions } = response;
    if (tab.running && status === 200 && redirects.length === 0 && !failedAction(actions)) {
      const document = { url, status, headers, redirects };
      this.#apps.set(tab, { site, shell: shell.key, era, document, url, outline: outlineOf(response), at: tab.pages });
    }
    return response;
  }

  /** Skips only the timers that are known to change nothing. */
  async move(tab: Tab, trip: Trip, from: App): Promise<Moved> {
    const { lessons, shell } = trip;
    const move = { document: shell.document ?? from.document, waitsChange: lessons.waitsChange };
    const reading = await this.#read(tab, trip, from, { ...move, hasty: lessons.hasty });
    const moved = { ...reading, move, from, doubted: lessons.waitsChange && Boolean(tab.running?.unchanged) };
    return lessons.canSkip(moved.undone) ? moved : this.finish(tab, trip, moved);
  }

  /** Reads the route again once the timers that a hasty move skipped have run, and learns whether they matter. */
  async finish(tab: Tab, trip: Trip, early: Moved): Promise<Moved> {
    const { request, site, lessons } = trip;
    if (!early.outline || early.undone.length === 0) return early;
    const late = await this.#read(tab, trip, early.from, { ...early.move, arrived: true });
    const [fault] = late.outline ? lessons.faults(early.outline, late.outline) : ['its timers'];
    if (fault !== undefined && lessons.canSkip(early.undone) && site.served > 0) site.giveUp(request.url, fault);
    lessons.noteHaste(early.undone, fault === undefined);
    return { ...early, ...late };
  }

  async #read(tab: Tab, { request, onSend }: Trip, from: App, move: Move): Promise<Reading> {
    const response = await this.render(tab, request, { onSend: move.arrived ? undefined : onSend, keep: true, move });
    if (tab.spent) throw new DownloadError('crash', request.url, 'the move spent its tab');
    if (!tab.running || response.url !== request.url || failedAction(response.actions))
      return { response, outline: undefined, undone: [] };
    const outline = outlineOf(response);
    this.#apps.set(tab, { ...from, url: request.url, outline, at: tab.pages });
    return { response, outline, undone: tab.running.undone };
  }
}
