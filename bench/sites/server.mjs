// Serves one site on loopback, and tells where it starts. By hand: node bench/sites/server.mjs shop 160
import { execFileSync } from 'node:child_process';
import { hash, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { sites } from './catalog.mjs';
import { answer } from './pages.mjs';

const LONG_POLL = 25_000;
const [name, pages] = [process.argv[2], Number(process.argv[3] ?? 100)];
const { latency, secure, path: pathOf } = sites[name];

/** A server with a certificate of its own, and the flags that a browser needs in order to trust it and to stay on loopback. */
function secureServer() {
  const folder = mkdtempSync(join(tmpdir(), 'render-crawl-bench-'));
  const [keyFile, certificate] = ['key.pem', 'cert.pem'].map((file) => join(folder, file));
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=bench -addext subjectAltName=IP:127.0.0.1'.split(' ');
  execFileSync('openssl', [...request, '-keyout', keyFile, '-out', certificate], { stdio: 'ignore' });
  const [key, cert] = [keyFile, certificate].map((file) => readFileSync(file));
  rmSync(folder, { recursive: true });
  const spki = hash('sha256', new X509Certificate(cert).publicKey.export({ type: 'spki', format: 'der' }), 'base64');
  const browserArgs = [`--ignore-certificate-errors-spki-list=${spki}`, '--host-resolver-rules=MAP * 127.0.0.1'];
  return { server: createSecureServer({ key, cert, allowHTTP1: true }), browserArgs };
}

const { server, ...access } = secure ? secureServer() : { server: createServer({ keepAliveTimeout: 60_000 }) };
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = server.address();

// Each answer is made once, since the server shares its cores with the crawler that is being timed.
const made = new Map();
function replyTo(path) {
  if (made.has(path)) return made.get(path);
  const [type, body, lasting] = answer(name, pages, path, port) ?? [];
  if (!type) return {};
  const compressed = secure && !type.startsWith('image/');
  const bytes = compressed ? gzipSync(body) : Buffer.isBuffer(body) ? body : Buffer.from(body);
  const headers = {
    'content-type': type,
    'content-length': bytes.length,
    'cache-control': lasting ? 'public, max-age=3600' : 'no-cache',
    ...(compressed && { 'content-encoding': 'gzip' }),
  };
  return made.set(path, { bytes, headers }).get(path);
}
for (let id = 0; id < pages; id++) replyTo(pathOf(id));

let sent = 0;
server.on('request', (req, res) => {
  const path = req.url.split('?')[0];
  const reply = () => {
    const { bytes, headers } = replyTo(path);
    sent += bytes?.length ?? 0;
    res.writeHead(bytes ? 200 : 404, headers).end(bytes);
  };
  const timer = setTimeout(reply, path === '/messages' ? LONG_POLL : latency);
  res.on('close', () => clearTimeout(timer));
});
server.on('upgrade', (req, socket) => {
  const accept = hash('sha1', `${req.headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`, 'base64');
  const head = ['HTTP/1.1 101 Switching Protocols', 'Upgrade: websocket', 'Connection: Upgrade'];
  socket.write([...head, `Sec-WebSocket-Accept: ${accept}`, '', ''].join('\r\n'));
  socket.on('error', () => {}).on('data', () => socket.end());
});

const site = { start: `${secure ? 'https' : 'http'}://127.0.0.1:${port}${pathOf(0)}`, ...access };
if (process.send) {
  process.send(site);
  process.on('message', () => process.send({ sent }));
  process.on('disconnect', () => process.exit());
} else console.log(site);
