import type * as undici from 'undici';

/**
 * An agent for each route, such as an origin or an origin through a proxy. undici bounds idle sockets by time alone, so
 * past `maxSockets` the least recently used agents that have no request under way are closed.
 */
export class Agents {
  /** The least recently used first. */
  readonly #routes = new Map<string, { agent: undici.Agent; sockets: number }>();

  constructor(private readonly maxSockets: number) {}

  of(name: string, make: () => undici.Agent): undici.Agent {
    const route = this.#routes.get(name) ?? counted(make());
    this.#routes.delete(name);
    this.#closeIdle(this.maxSockets - weightOf(route));
    this.#routes.set(name, route);
    return route.agent;
  }

  async destroy(): Promise<void> {
    await Promise.allSettled([...this.#routes.values()].map(({ agent }) => agent.destroy()));
  }

  #closeIdle(room: number): void {
    let excess = -room;
    for (const route of this.#routes.values()) excess += weightOf(route);
    for (const [name, route] of this.#routes) {
      if (excess <= 0) return;
      if (Object.values(route.agent.stats).some(({ size }) => size > 0)) continue;
      excess -= weightOf(route);
      this.#routes.delete(name);
      route.agent.close().catch(() => {});
    }
  }
}

/** An agent with no socket counts too, which bounds the agents. */
const weightOf = ({ sockets }: { sockets: number }): number => Math.max(1, sockets);

function counted(agent: undici.Agent): { agent: undici.Agent; sockets: number } {
  const route = { agent, sockets: 0 };
  agent.on('connect', () => route.sockets++).on('disconnect', () => route.sockets--);
  return route;
}
