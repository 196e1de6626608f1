import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Ending, Runtime } from '../../core/runtime.js';
import { serveLocally } from '../../net/local-server.js';
import { LiveCrawl, type Signs } from './live-crawl.js';
import { register } from './registry.js';
import { route } from './routes.js';

/** How long open pages get to take the last state. */
const LINGER = 1000;

export interface Dashboard {
  close(ending: Ending): Promise<void>;
}

/** Serves the dashboard on loopback, and prints its URL. */
export async function openDashboard(runtime: Runtime, signs: Signs): Promise<Dashboard> {
  const { dashboard, dashboardToken } = runtime.settings;
  const live = new LiveCrawl(runtime, signs);
  const viewers = new Set<ServerResponse>();
  const event = (): string => `data: ${JSON.stringify(live.state())}\n\n`;
  const subscribe = (stream: ServerResponse): void => {
    viewers.add(stream.on('close', () => viewers.delete(stream)));
    stream.write(event());
  };
  const { server, url } = await serveLocally({
    name: 'dashboard',
    port: typeof dashboard === 'number' ? dashboard : 0,
    token: dashboardToken,
    publicPaths: ['/health', '/metrics'],
    postPaths: ['/api/control'],
    route: (call) => route({ live, subscribe }, call),
  });
  server.unref().on('error', (error) => runtime.log.debug('%s', `The dashboard: ${error.message}`));
  const unregister = register(runtime, url);
  // Not through the log, which may be silent, or go to a file that others read.
  process.stderr.write(`Dashboard: ${url}\n`);

  const timer = setInterval(() => {
    live.tick(viewers.size > 0);
    // A page that does not read misses states, and so piles nothing up.
    const ready = [...viewers].filter((stream) => !stream.writableNeedDrain);
    const text = ready.length > 0 ? event() : '';
    for (const stream of ready) stream.write(text);
  }, 1000).unref();

  return {
    async close(ending) {
      clearInterval(timer);
      unregister();
      live.ending = ending;
      live.tick(false);
      const cut = setTimeout(() => server.closeAllConnections(), LINGER);
      await Promise.allSettled([...viewers].map((stream) => once(stream.end(event()), 'close')));
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(cut);
    },
  };
}
