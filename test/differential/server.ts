import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { extname, join, posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../support/harness.js';
import { jpeg } from '../support/images.js';
import { type Handler, html, serve } from '../support/server.js';

export interface TestPage {
  name: string;
  /** Texts that the page has only once it is finished. */
  shows: string[];
  /** Its markup, below a heading. */
  body: string;
  /** What it loads, by file name, besides what every page can. */
  files?: Record<string, string | Uint8Array>;
}

const TYPES = {
  '.css': 'text/css',
  '.html': 'text/html; charset=utf-8',
  '.jpg': 'image/jpeg',
  '.js': 'text/javascript',
  '.wasm': 'application/wasm',
};

export const packaged = (path: string) => readFileSync(join(root, 'node_modules', path));
const scripts = join(root, 'test/differential/site');

const commonFiles = {
  ...Object.fromEntries(readdirSync(scripts).map((name) => [name, readFileSync(join(scripts, name))])),
  'font.ttf': packaged('pdfjs-dist/standard_fonts/LiberationSans-Bold.ttf'),
  'image.jpg': await jpeg(1, 640, 480),
  // (module (func (export "f") (result i32) i32.const 7))
  'seven.wasm': Buffer.from('0061736d010000000105016000017f03020100070501016600000a0601040041070b', 'hex'),
  'frame.html': `<!doctype html><script>
    const word = location.search.slice(1);
    onload = () => setTimeout(() => {
      document.body.append('The frame has ' + word);
      parent.postMessage(word, '*');
    }, 350);</script><h2>Frame</h2>`,
};

/** Most give back the word in their query. The delays are those of a network, and outlast a short look for quiet. */
const api: Record<string, Handler> = {
  now: (_req, res) => res.end(String(performance.now())),
  never: () => {},
  echo: (_req, res, { search }) => sleep(150).then(() => res.end(search.slice(1))),
  status: (_req, res, { searchParams: query }) => res.end(Number(query.get('asked')) > 3 ? query.get('word') : ''),
  'word.js': (_req, res, { search }) =>
    res.writeHead(200, { 'content-type': TYPES['.js'] }).end(`export default ${JSON.stringify(search.slice(1))}`),
  async stream(_req, res, { search }) {
    res.writeHead(200, { 'content-type': 'application/octet-stream' }).write(search.slice(1, 3));
    await sleep(300);
    res.end(search.slice(3));
  },
  async events(_req, res, { search }) {
    res.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    await sleep(100);
    res.write(`data: ${search.slice(1)}\n\n`);
  },
  async socket({ headers, socket }, _res, { search }) {
    const key = `${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
    const accept = `Sec-WebSocket-Accept: ${createHash('sha1').update(key).digest('base64')}`;
    socket.write(`HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n${accept}\r\n\r\n`);
    await sleep(100);
    socket.write(Buffer.concat([Buffer.of(0x81, search.length - 1), Buffer.from(search.slice(1))]));
  },
};

/** Serves each page in a folder of its own, which is also the scope of its service worker. */
export async function servePages(pages: TestPage[]) {
  const answer: Handler = (req, res, url) => {
    const page = pages[Number(url.pathname.split('/')[1])];
    const name = posix.basename(url.pathname);
    if (page && url.pathname.endsWith('/')) {
      return html(
        res,
        `<!doctype html><html data-other-origin="${other.origin}"><title>Test page</title><link rel="icon" href="data:,">
        <h1>A page of the test site</h1><p>It looks finished from the start, so its looks earn it no more time.</p>
        ${page.body}`,
      );
    }
    if (api[name]) return api[name](req, res, url);
    const file = page?.files?.[name] ?? commonFiles[name];
    if (file === undefined) return res.writeHead(404).end();
    res.writeHead(200, { 'content-type': TYPES[extname(name)] ?? 'application/octet-stream' }).end(file);
  };
  const [own, other] = await Promise.all([serve({ '*': answer }), serve({ '*': answer }, '127.0.0.2')]);
  return {
    pages: pages.map(({ name, shows }, index) => ({ name, shows, url: own.url(`/${index}/`) })),
    close: () => Promise.all([own.close(), other.close()]),
  };
}
