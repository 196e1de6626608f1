/** What a page is expected to need of Playwright. */
export interface Use {
  /** With `nothing` one call of our own may do it all. With `events` too, but something listens to the page. */
  needs: 'nothing' | 'events' | 'all';
  sameDocument: boolean;
}

/**
 * A tab's events, kept from Playwright. Building its objects for each request and script context is half of what a page
 * costs Node, and a page that one call reads needs none of them. So the events wait, and are dropped when the tab moves
 * on. Anything out of the ordinary releases them, and Playwright then stands as if it had seen them all along.
 */
export interface Backlog {
  /** The main frame's URL. Playwright's is out of date while events are held. */
  readonly url: string;
  /** Called when that has changed, by a new document or not. */
  onMove?: (url: string) => void;
  readonly holding: boolean;
  /** Whether a script or a style sheet is on its way. As a call resolves, it tells how the page stood when it answered. */
  readonly loadsScript: boolean;
  /** How many of them have arrived or failed. It keeps step with answers in the same way. */
  readonly scriptsEnded: number;
  /** The `Set-Cookie` lines of the page's document, by its URL with no hash. */
  setCookieOf(url: string, status: number): string | undefined;
  /** Before each page. */
  begin(use: Use): Promise<void>;
  /** Once the page has been read. */
  end(): void;
  /** Await it before Playwright is used on the tab. */
  release(): Promise<void>;
}
