import type { ServerResponse } from 'node:http';
import { type Call, readJson, send, sendJson, sendPage } from '../../net/local-server.js';
import type { LiveCrawl } from './live-crawl.js';
import { style } from './style.js';

const NO_SCRIPT = 'The dashboard needs JavaScript. In a terminal, try: render-crawl ctl status';

export interface Served {
  live: LiveCrawl;
  /** Takes a stream that is to get each new state. */
  subscribe(stream: ServerResponse): void;
}

export async function route({ live, subscribe }: Served, { url, trusted, request, response }: Call): Promise<void> {
  switch (url.pathname) {
    case '/':
      return sendPage(response, { name: 'dashboard', style, noscript: NO_SCRIPT });
    case '/health':
      return sendJson(response, live.status === 'stalled' ? 503 : 200, { status: live.status });
    case '/metrics': {
      const { type, text } = await (await import('./metrics.js')).metricsOf(live.state(), trusted);
      return send(response, 200, type, text);
    }
    case '/api/state':
      return sendJson(response, 200, live.state());
    case '/api/events':
      return subscribe(response.writeHead(200, { 'content-type': 'text/event-stream' }));
    case '/api/control':
      await live.change(await readJson(request, '{"paused": true}'));
      return sendJson(response, 200, live.state());
  }
  const picture = await live.gallery.picture(Number(/^\/pictures\/(\d+)$/.exec(url.pathname)?.[1]));
  if (!picture) return sendJson(response, 404, { error: 'There is nothing here.' });
  send(response, 200, picture[0] === 0x89 ? 'image/png' : 'image/jpeg', picture);
}
