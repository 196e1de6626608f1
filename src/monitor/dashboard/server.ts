import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Ending, Runtime } from '../../core/runtime.js';
import { serveLocally } from '../../network/local-server.js';
import type { FailureList } from '../failures/list.js';
import { LiveCrawl, type Signs } from './live-crawl.js';
import { register } from './registry.js';
import { route } from './routes.js';

/** How long open pages get to take the last state. */
const LINGER = 1000;

interface Viewer {
  stream: ServerResponse;
  inSight: boolean;
  /** The revision of the failures that it has been sent. */
  known: number;
}

export interface Dashboard {
  close(ending: Ending): Promise<void>;
}

/** Serves the dashboard on loopback, and prints its URL. */
export async function openDashboard(runtime: Runtime, failures: FailureList, signs: Signs): Promise<Dashboard> {
  const { dashboard, dashboardToken } = runtime.settings;
  const live = new LiveCrawl(runtime, failures, signs);
  const viewers = new Set<Viewer>();
  const eventFor = (viewer: Viewer): string => {
    const state = live.state(viewer.known);
    viewer.known = failures.revision;
    return `data: ${JSON.stringify(state)}\n\n`;
  };
  const subscribe = (stream: ServerResponse, inSight: boolean): void => {
    const viewer = { stream, inSight, known: 0 };
    viewers.add(viewer);
    stream.on('close', () => viewers.delete(viewer)).write(eventFor(viewer));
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
    live.tick([...viewers].some(({ inSight }) => inSight));
    // A page that does not read misses states, and so piles nothing up.
    for (const viewer of viewers) if (!viewer.stream.writableNeedDrain) viewer.stream.write(eventFor(viewer));
  }, 1000).unref();

  return {
    async close(ending) {
      clearInterval(timer);
      unregister();
      live.ending = ending;
      live.tick(false);
      const cut = setTimeout(() => server.closeAllConnections(), LINGER);
      await Promise.allSettled([...viewers].map((viewer) => once(viewer.stream.end(eventFor(viewer)), 'close')));
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(cut);
    },
  };
}
