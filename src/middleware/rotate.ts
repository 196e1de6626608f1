import type { Middleware } from '../core/crawl.js';
import { DownloadError } from '../core/errors.js';
import { isRequest, type Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Runtime } from '../core/runtime.js';
import { proxyUrl } from '../network/proxy.js';
import { LruMap } from '../util/lru-map.js';
import { type Next, passOn, sendAmended } from './amend.js';

const MAX_SESSIONS = 100_000;
const MAX_DOUBLINGS = 5;

interface Member {
  value: string;
  failures: number;
  restsUntil: number;
}

/** Values that take turns, bar those that are resting. */
class Rota {
  readonly #members: Member[];
  readonly #bySession = new LruMap<Member>(MAX_SESSIONS);
  #turn = 0;

  constructor(
    values: readonly string[],
    private readonly rest: number,
    private readonly onRest: (value: string, ms: number) => void,
  ) {
    this.#members = values.map((value) => ({ value, failures: 0, restsUntil: 0 }));
  }

  /** A named session keeps its member until that one rests. When all rest, the one that is due first is used. */
  pick(session: string | undefined): Member | undefined {
    if (this.#members.length === 0) return undefined;
    const now = Date.now();
    const kept = session === undefined ? undefined : this.#bySession.get(session);
    if (kept && kept.restsUntil <= now) return kept;
    const member = this.#nextAwake(now) ?? this.#members.reduce((a, b) => (b.restsUntil < a.restsUntil ? b : a));
    return session === undefined ? member : this.#bySession.set(session, member);
  }

  get hasAwake(): boolean {
    return this.#members.some(({ restsUntil }) => restsUntil <= Date.now());
  }

  #nextAwake(now: number): Member | undefined {
    for (let left = this.#members.length; left > 0; left--) {
      const member = this.#members[this.#turn++ % this.#members.length] as Member;
      if (member.restsUntil <= now) return member;
    }
    return undefined;
  }

  /** Requests that were in flight together fail together, which counts as one failure. */
  report(member: Member | undefined, failed: boolean, sentAt: number): void {
    if (!member) return;
    if (!failed) member.failures = 0;
    else if (member.restsUntil > sentAt) member.restsUntil = Math.max(member.restsUntil, Date.now() + this.rest);
    else {
      const ms = this.rest * 2 ** Math.min(member.failures++, MAX_DOUBLINGS);
      member.restsUntil = Date.now() + ms;
      this.onRest(member.value, ms);
    }
  }
}

/** Spreads requests over `rotate.proxies` and `rotate.userAgents`, and rests one that fails. */
export function rotate({ settings, stats, log }: Runtime): Middleware {
  const { proxies, userAgents, rest } = settings.rotate;
  if (proxies.length + userAgents.length === 0) return passOn;
  const resting = (kind: string, name: string, ms: number): void => {
    stats.tally('rotate.rested', kind);
    log.warn('%s failed, and is left out for %d s.', name, ms / 1000);
  };
  const proxyRota = new Rota(proxies.map(proxyUrl), rest, (url, ms) => {
    resting('proxy', `The proxy ${new URL(url).host}`, ms);
  });
  const agentRota = new Rota(userAgents, rest, (name, ms) => resting('userAgent', `The user agent '${name}'`, ms));

  async function send(request: Request, next: Next, spare: number): Promise<Response | Request> {
    const session = settings.sessions[request.session ?? 'default'];
    const proxy = (request.proxy ?? session?.proxy) === undefined ? proxyRota.pick(request.session) : undefined;
    const agent = (request.headers['user-agent'] ?? session?.userAgent) ? undefined : agentRota.pick(request.session);
    const changes: Partial<Request> = {};
    if (proxy) changes.proxy = proxy.value;
    if (agent) changes.headers = { ...request.headers, 'user-agent': agent.value };
    const sentAt = Date.now();
    try {
      const result = await sendAmended(request, changes, next);
      if (isRequest(result)) return result;
      const refused = result.status === 403 || result.status === 429;
      proxyRota.report(proxy, refused || [407, 502, 504].includes(result.status), sentAt);
      agentRota.report(agent, refused, sentAt);
      return result;
    } catch (error) {
      const broken = error instanceof DownloadError && ['proxy', 'network', 'timeout'].includes(error.fault);
      if (!broken || !proxy) throw error;
      proxyRota.report(proxy, true, sentAt);
      // The site was never reached, so another proxy gets the same try.
      if (error.fault === 'proxy' && spare > 0 && proxyRota.hasAwake) return send(request, next, spare - 1);
      throw error;
    }
  }

  return (request, next) => send(request, next, proxies.length - 1);
}
