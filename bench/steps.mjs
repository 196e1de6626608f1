// Pages through one table of 50 rows a page, and prints the memory that is in use after each tenth. It fails if a row is
// lost, repeated or out of order. node --expose-gc bench/steps.mjs [pages]
import { once } from 'node:events';
import { createServer } from 'node:http';
import { defineSpider, items, paginate } from '../dist/index.js';
import { watchTree } from './lib/process-tree.mjs';

const PAGES = Number(process.argv[2] ?? 1000);
const ROWS = 50;
if (!(PAGES >= 10) || !globalThis.gc) {
  console.error('Usage: node --expose-gc bench/steps.mjs [pages, at least 10]');
  process.exit(2);
}

const page = `<table><thead><tr><th>Id<th>Name<tbody></table><button id=next>Next</button><script>let at = 0;
  (next.onclick = async () => {
    const rows = await (await fetch('/api?page=' + at)).json();
    document.querySelector('tbody').innerHTML = rows.map((id) => '<tr><td>' + id + '<td>Part ' + id).join('');
    next.disabled = ++at === ${PAGES};
  })()</script>`;
const server = createServer((req, res) => {
  const from = Number(req.url.split('=')[1]) * ROWS;
  if (req.url.startsWith('/api')) res.end(JSON.stringify(Array.from({ length: ROWS }, (_, row) => from + row)));
  else res.writeHead(req.url === '/' ? 200 : 404, { 'content-type': 'text/html' }).end(page);
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const mb = (bytes) => Math.round(bytes / 2 ** 20);
let endWatch = watchTree(process.pid);
const spider = defineSpider({
  name: 'steps',
  startUrls: [`http://127.0.0.1:${server.address().port}/`],
  actions: [paginate('#next')],
  parse(response) {
    const pages = response.step + 1;
    if (pages % Math.floor(PAGES / 10) === 0) {
      globalThis.gc();
      const all = Math.round(endWatch().peakMb);
      endWatch = watchTree(process.pid);
      const seconds = Math.round(process.uptime());
      console.log(
        `${pages} pages, ${seconds} s: Node's heap ${mb(process.memoryUsage().heapUsed)} MB, all processes ${all} MB`,
      );
    }
    return response.tables()[0];
  },
});
let [count, wrong] = [0, 0];
for await (const { Id } of items(spider, { settings: { logLevel: 'silent' } })) wrong += Number(Number(Id) !== count++);
endWatch();
server.close();
console.log(`${count} of ${PAGES * ROWS} rows, ${wrong} out of place`);
process.exitCode = Number(wrong > 0 || count !== PAGES * ROWS);
