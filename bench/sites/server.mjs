// Serves each site on a loopback port of its own, and prints where they start.
// By hand: node bench/sites/server.mjs shop=160 plain=2000
import { once } from 'node:events';
import { createServer } from 'node:http';
import { sites } from './catalog.mjs';
import { answer } from './pages.mjs';

const LATENCY_MS = 20;
const starts = {};

for (const [name, size] of process.argv.slice(2).map((argument) => argument.split('='))) {
  const pages = Number(size ?? sites[name].pages);
  // Pages are made ahead, since the server shares its cores with the crawler that is being timed.
  const paths = Array.from({ length: pages }, (_, id) => sites[name].path(id));
  const made = (path) => {
    const [type, body, lasting] = answer(name, pages, path) ?? [];
    if (!type) return undefined;
    const bytes = Buffer.from(body);
    const caching = lasting ? 'max-age=3600' : 'no-cache';
    return { bytes, headers: { 'content-type': type, 'cache-control': caching, 'content-length': bytes.length } };
  };
  const ready = new Map(paths.map((path) => [path, made(path)]));
  const reply = (req, res) => {
    const path = req.url.split('?')[0];
    const { bytes, headers } = ready.get(path) ?? made(path) ?? {};
    res.writeHead(bytes ? 200 : 404, headers).end(bytes);
  };
  const { latency = LATENCY_MS } = sites[name];
  const server = createServer(latency > 0 ? (req, res) => setTimeout(reply, latency, req, res) : reply);
  server.keepAliveTimeout = 60_000;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  starts[name] = `http://127.0.0.1:${server.address().port}${sites[name].path(0)}`;
}

if (process.send) {
  process.send(starts);
  process.on('disconnect', () => process.exit());
} else console.log(starts);
