import { failedAction } from '../../../core/action.js';
import { DownloadError } from '../../../core/errors.js';
import type { Response } from '../../../core/response.js';
import type { RenderPlan } from '../../page/plan.js';
import type { Document } from '../navigation/navigation.js';
import type { Tab } from '../pool/tab.js';
import type { Rendered, Route } from '../render.js';
import { type Outline, outlineOf } from './outline.js';
import type { Site } from './site.js';
import type { Trip } from './trip.js';

export type Render = (tab: Tab, plan: RenderPlan, route: Route) => Promise<Rendered>;

/** The app that runs in a tab, and the route that it shows. */
export interface App {
  site: Site;
  shell: string;
  sessionVersion: number;
  /** The key of the `sessionStorage` that it was loaded with. */
  sessionStorage?: string;
  document: Document;
  url: string;
  outline: Outline;
  /** The tab's count of pages then. Any other page in between has ended the app. */
  at: number;
}

export interface Moved {
  response: Response;
  /** Absent if the app did not arrive. */
  outline?: Outline;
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
  fitFor(tab: Tab, { plan: { request }, site, shell, sessionVersion }: Trip): App | undefined {
    const app = this.running(tab);
    const alike =
      app?.site === site &&
      app.shell === shell.key &&
      app.sessionVersion === sessionVersion &&
      app.sessionStorage === request.sessionStorage;
    return alike && app.url !== request.url && !site.needsLoads ? app : undefined;
  }

  /** A real load, after which the app is left running. */
  async load(tab: Tab, { plan, site, shell, sessionVersion, onSend }: Trip): Promise<Response> {
    const { response } = await this.render(tab, plan, { onSend, keep: !site.needsLoads });
    const { sessionStorage } = plan.request;
    const { url, status, headers, redirects, actions } = response;
    if (tab.running && status === 200 && redirects.length === 0 && !failedAction(actions)) {
      const document = { url, status, headers, redirects };
      this.#apps.set(tab, {
        site,
        shell: shell.key,
        sessionVersion,
        sessionStorage,
        document,
        url,
        outline: outlineOf(response),
        at: tab.pages,
      });
    }
    return response;
  }

  async move(tab: Tab, { plan, sectionProfile, shell, onSend }: Trip, from: App): Promise<Moved> {
    const { url } = plan.request;
    const move = { document: shell.document ?? from.document, waitsChange: sectionProfile.waitsChange };
    const { response, unchanged, retireReason } = await this.render(tab, plan, { onSend, keep: true, move });
    if (retireReason) throw new DownloadError('crash', url, 'the move spent its tab');
    const moved = { response, from, doubted: move.waitsChange && unchanged };
    if (!tab.running || response.url !== url || failedAction(response.actions)) return moved;
    const outline = outlineOf(response);
    this.#apps.set(tab, { ...from, url, outline, at: tab.pages });
    return { ...moved, outline };
  }
}
