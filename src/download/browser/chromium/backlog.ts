import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Backlog, Use } from '../../page/backlog.js';

/** An event of a tab, with the fields that are read here. */
export interface TabEvent {
  method: string;
  params: {
    type?: string;
    requestId?: string;
    frameId?: string;
    url?: string;
    statusCode?: number;
    request?: { url: string };
    frame?: { id: string; url: string; urlFragment?: string };
    headers?: Record<string, string>;
    response?: { headers: Record<string, string> };
  };
}

/** Events that Playwright only notes. Any other, such as a dialog, a frame or a worker, may need it to act. */
const NOTED = new RegExp(
  `^(Network\\.|Log\\.|Runtime\\.(executionContext|consoleAPICalled|exception)|Page\\.(${[
    'lifecycleEvent',
    'frameSt(arted|opped)',
    'frame(Cleared)?ScheduledNavigation',
    'frameResized',
    '(domContent|load)EventFired',
    'documentOpened',
    'navigatedWithinDocument',
  ].join('|')}))`,
);
const MAX_EVENTS = 2000;
/** A page that takes longer is held up by something, and what Playwright costs is small beside that. */
const PATIENCE = 1000;

/** One turn for Playwright to take events, and one for them to reach its API. */
async function delivered(): Promise<void> {
  await nextTurn();
  await nextTurn();
}

const header = (headers: Record<string, string> | undefined, name: string): string | undefined =>
  Object.entries(headers ?? {}).find(([key]) => key.toLowerCase() === name)?.[1];

type Step = 'request' | 'commit';

/** The step of a navigation, in any frame, that an event tells of. */
function stepOf({ method, params: { type } }: TabEvent): Step | undefined {
  if (method === 'Page.frameNavigated') return 'commit';
  return method === 'Network.requestWillBeSent' && type === 'Document' ? 'request' : undefined;
}

function canWait({ method, params: { type, response } }: TabEvent): boolean {
  const isDocument = method === 'Network.responseReceived' && type === 'Document';
  return isDocument ? header(response?.headers, 'refresh') === undefined : NOTED.test(method);
}

/** Playwright's side of a tab. */
interface Driver {
  deliver(event: TabEvent): void;
  /** Readies it to act on the page. */
  wake(): void;
}

/** The `Backlog` of a tab whose events pass through our pipe. */
export class TabBacklog implements Backlog {
  url = 'about:blank';
  scriptsEnded = 0;
  onMove?: (url: string) => void;
  /** Called when the main frame has a new document. */
  onCommit?: () => void;
  #held?: TabEvent[];
  /** Which steps of the one expected navigation are still to come. */
  #expected = new Set<Step>();
  /** The main frame's last two requests for a document, since the later may turn out to be a download. */
  #documents: { id?: string; url?: string; status?: number; setCookie?: string }[] = [];
  readonly #scripts = new Set<string | undefined>();
  #timer?: NodeJS.Timeout;
  /** Resolves when the events last handed over have reached Playwright's API. */
  #delivery?: Promise<void>;

  constructor(
    private readonly mainFrame: string,
    private readonly driver: Driver,
  ) {}

  get holding(): boolean {
    return this.#held !== undefined;
  }

  get loadsScript(): boolean {
    return this.#scripts.size > 0;
  }

  setCookieOf(url: string, status: number): string | undefined {
    return this.#documents.find((one) => one.url === url && one.status === status)?.setCookie;
  }

  async begin({ needs, sameDocument }: Use): Promise<void> {
    // A new document replaces all that Playwright knows of a frame. Of one that stays, it needs all but the requests.
    this.#held = sameDocument ? (this.#held ?? []).filter(({ method }) => !method.startsWith('Network.')) : [];
    this.#expected = new Set(sameDocument ? [] : ['request', 'commit']);
    this.#scripts.clear();
    this.#documents = [];
    this.end();
    if (needs === 'all') return this.release();
    this.#timer = setTimeout(() => this.flush(), PATIENCE).unref();
    if (needs !== 'events') return;
    this.#handOver();
    await this.#delivery;
  }

  end(): void {
    clearTimeout(this.#timer);
  }

  async release(): Promise<void> {
    this.flush();
    await this.#delivery;
  }

  /** As `release`, without the wait. */
  flush(): void {
    this.driver.wake();
    this.#handOver();
  }

  take(event: TabEvent): void {
    this.#follow(event);
    this.#noteCookies(event);
    this.#noteScripts(event);
    const step = stepOf(event);
    const ordinary = step ? this.#expected.delete(step) : canWait(event);
    if (!ordinary || (this.#held?.length ?? 0) >= MAX_EVENTS) this.flush();
    if (this.#held) this.#held.push(event);
    else this.driver.deliver(event);
  }

  #handOver(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const event of held) this.driver.deliver(event);
    if (held.length > 0) this.#delivery = delivered();
  }

  #follow({ method, params: { frame, frameId, url } }: TabEvent): void {
    const committed = method === 'Page.frameNavigated' && frame?.id === this.mainFrame;
    if (committed) this.url = frame.url + (frame.urlFragment ?? '');
    else if (method === 'Page.navigatedWithinDocument' && frameId === this.mainFrame) this.url = url as string;
    else return;
    this.onMove?.(this.url);
    if (committed) this.onCommit?.();
  }

  /** Chromium leaves `Set-Cookie` out of a response that it holds for us, and Playwright out of one that we replace. */
  #noteCookies({ method, params: { type, frameId, requestId, request, statusCode, headers } }: TabEvent): void {
    if (method === 'Network.requestWillBeSent' && type === 'Document' && frameId === this.mainFrame) {
      const before = this.#documents.find(({ id }) => id !== requestId);
      this.#documents = [{ id: requestId, url: request?.url }, ...(before ? [before] : [])];
    } else if (method === 'Network.responseReceivedExtraInfo') {
      const document = this.#documents.find(({ id }) => id === requestId);
      if (document) Object.assign(document, { status: statusCode, setCookie: header(headers, 'set-cookie') });
    }
  }

  #noteScripts({ method, params: { type, requestId } }: TabEvent): void {
    if (method === 'Network.requestWillBeSent' && (type === 'Script' || type === 'Stylesheet'))
      this.#scripts.add(requestId);
    const ended = method === 'Network.loadingFinished' || method === 'Network.loadingFailed';
    if (!ended || !this.#scripts.has(requestId)) return;
    // An answer waits a turn in the pipe, and an end that came after it must not overtake it.
    setImmediate(() => {
      if (this.#scripts.delete(requestId)) this.scriptsEnded++;
    });
  }
}
