import type { Middleware } from '../../core/crawl.js';
import { IgnoreRequest, redactUrl } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import { LruMap } from '../../util/lru-map.js';
import { printable } from '../../util/terminal-text.js';
import { type FetchPlain, robotsFiles } from './files.js';
import { forbiddingRule } from './rules.js';

const MAX_CRAWL_DELAY = 5 * 60 * 1000;
const MAX_HOSTS = 10_000;

export interface Robots {
  /** Rejects unless robots.txt allows `url`. */
  admit(url: string, request: Request): Promise<void>;
  middleware: Middleware;
}

/** The name by which robots.txt knows a user agent. One that names no bot is still this crawler. */
export function agentName(userAgent: string): string {
  const products = userAgent.replace(/\+?https?:\S+|\S+@\S+/g, '');
  if (!/^mozilla\//i.test(products)) return /^[\w-]+/.exec(products)?.[0] ?? 'render-crawl';
  const named =
    /compatible; *(?!MSIE)([\w-]+)/.exec(products) ?? /([\w-]*(?:bot|crawl|spider)[\w-]*)\//i.exec(products);
  return named?.[1] ?? 'render-crawl';
}

/** Obeys robots.txt: its rules and its `Crawl-delay`. */
export function obeyRobots(runtime: Runtime, fetchPlain: FetchPlain): Robots {
  const { settings } = runtime;
  const groupFor = robotsFiles(runtime, fetchPlain);
  const names = new LruMap<string>(100);
  const delays = new LruMap<number>(MAX_HOSTS);

  function agentOf(request: Request): string {
    const session = settings.sessions[request.session ?? 'default'];
    const userAgent = request.headers['user-agent'] ?? session?.userAgent ?? settings.userAgent;
    return settings.robotsAgent ?? names.get(userAgent) ?? names.set(userAgent, agentName(userAgent));
  }

  function slowDown(host: string, asked: number): void {
    const delay = Math.min(asked, MAX_CRAWL_DELAY);
    // The throttle forgets idle hosts, so it is told each time.
    runtime.slowHost(host, 'robots', delay);
    if (delays.get(host) === delay) return;
    delays.set(host, delay);
    runtime.log.info('The robots.txt of %s sets a Crawl-delay: one request every %d s.', host, delay / 1000);
  }

  async function check(url: URL, request: Request): Promise<void> {
    const agent = agentOf(request);
    const group = await groupFor(url, agent, request);
    if (group.delay > 0) slowDown(url.host, group.delay);
    const rule = forbiddingRule(group, url.pathname + url.search);
    if (!rule) return;
    const text = printable(Buffer.from(rule.text.slice(0, 200), 'latin1').toString());
    throw new IgnoreRequest(
      'robots',
      `${url.origin}/robots.txt forbids ${redactUrl(url.href)} to ${agent}: line ${rule.line} says "${text}". ` +
        'If the site is yours, set robots: false.',
    );
  }

  return {
    admit: (url, request) => check(new URL(url), request),
    async middleware(request, next) {
      if (/^https?:/.test(request.url)) await check(new URL(request.url), request);
      return next(request);
    },
  };
}
