import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parentPort } from 'node:worker_threads';

/** An endless shop. `/plain/N` is drawn by the server; `/app/N` is the same page, drawn by a script from an API. */
function product(id: number): string {
  const rows = Array.from(
    { length: 40 },
    (_, at) => `<tr><th>Property ${at}</th><td>${(id * 31 + at) % 997}</td></tr>`,
  );
  const links = [1, 2, 3].map((step) => `<a href="${3 * id + step}">Related</a>`);
  return `<h1>Product ${id}</h1><table>${rows.join('')}</table>${links.join('')}`;
}

const APP = `fetch(location.pathname.replace('app', 'api')).then((answer) => answer.json())
  .then(({ html }) => { document.querySelector('main').innerHTML = html; });`;
const page = (body: string): string => `<!doctype html><title>Shop</title>${body}`;

function answer(path: string): [type: string, body: string] | undefined {
  const [, kind, id] = path.split('/');
  if (kind === 'plain') return ['text/html', page(`<main>${product(Number(id))}</main>`)];
  if (kind === 'app') return ['text/html', page('<main></main><script src="/app.js"></script>')];
  if (kind === 'api') return ['application/json', JSON.stringify({ html: product(Number(id)) })];
  return kind === 'app.js' ? ['text/javascript', APP] : undefined;
}

const server = createServer((request, response) => {
  const [type, body] = answer(request.url ?? '') ?? [];
  if (!type) response.writeHead(404).end();
  else response.writeHead(200, { 'content-type': type, 'cache-control': 'max-age=600' }).end(body);
});
server.listen(0, '127.0.0.1', () => parentPort?.postMessage((server.address() as AddressInfo).port));
