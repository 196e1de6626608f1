import { readFile } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { type Call, readJson, send, sendJson, sendPage } from '../../network/local-server.js';
import type { LiveCrawl } from './live-crawl.js';
import { style } from './style.js';

const NO_SCRIPT = 'The dashboard needs JavaScript. In a terminal, try: render-crawl ctl status';

export interface Served {
  live: LiveCrawl;
  /** Takes a stream that is to get each new state. `inSight` is whether a person can see its page. */
  subscribe(stream: ServerResponse, inSight: boolean): void;
}

export async function route({ live, subscribe }: Served, { url, trusted, request, response }: Call): Promise<void> {
  switch (url.pathname) {
    case '/':
      return sendPage(response, { name: 'dashboard', style, noscript: NO_SCRIPT });
    case '/health':
      return sendJson(response, live.status === 'stalled' ? 503 : 200, { status: live.status });
    case '/metrics': {
      const { type, text } = await (await import('./metrics.js')).metricsOf(live.state(Infinity), trusted);
      return send(response, 200, type, text);
    }
    case '/api/state':
      return sendJson(response, 200, live.state());
    case '/api/events':
      return subscribe(
        response.writeHead(200, { 'content-type': 'text/event-stream' }),
        !url.searchParams.has('hidden'),
      );
    case '/api/control':
      await live.change(await readJson(request, '{"paused": true}'));
      return sendJson(response, 200, live.state(Infinity));
  }
  const [, folder, id] = /^\/(pictures|screenshots)\/(\d+)$/.exec(url.pathname) ?? [];
  const file = folder === 'screenshots' ? live.failures.get(Number(id))?.screenshot : undefined;
  const picture =
    folder === 'pictures' ? live.gallery.picture(Number(id)) : file && (await readFile(file).catch(() => undefined));
  if (!picture) return sendJson(response, 404, { error: 'There is nothing here.' });
  send(response, 200, picture[0] === 0x89 ? 'image/png' : 'image/jpeg', picture);
}
