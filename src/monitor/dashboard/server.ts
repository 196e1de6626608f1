import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { toError, UsageError } from '../../core/errors.js';
import type { Ending, Runtime } from '../../core/runtime.js';
import { LiveCrawl, type Signs } from './live-crawl.js';
import { register } from './registry.js';
import { answer } from './routes.js';

/** How long open pages get to take the last state. */
const LINGER = 1000;

export interface Dashboard {
  close(ending: Ending): Promise<void>;
}

/** Serves the dashboard on loopback, and prints its URL. */
export async function openDashboard(runtime: Runtime, signs: Signs): Promise<Dashboard> {
  const { dashboard, dashboardToken: token = randomBytes(16).toString('hex') } = runtime.settings;
  const port = typeof dashboard === 'number' ? dashboard : 0;
  const live = new LiveCrawl(runtime, signs);
  const viewers = new Set<ServerResponse>();
  const event = (): string => `data: ${JSON.stringify(live.state())}\n\n`;
  const subscribe = (stream: ServerResponse): void => {
    viewers.add(stream.on('close', () => viewers.delete(stream)));
    stream.write(event());
  };
  const server = createServer({ requestTimeout: 30_000 }, (request, response) =>
    answer({ live, token, subscribe }, request, response),
  );
  server.maxConnections = 256;
  try {
    await once(server.listen(port, '127.0.0.1').unref(), 'listening');
  } catch (error) {
    const why = (error as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : toError(error).message;
    throw new UsageError(`Cannot serve the dashboard on port ${port}: ${why}. Name another, or none for a free one.`);
  }
  server.on('error', (error) => runtime.log.debug('%s', `The dashboard: ${error.message}`));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`;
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
