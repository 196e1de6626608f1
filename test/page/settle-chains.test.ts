import fc from 'fast-check';
import { expect, test } from 'vitest';
import { renderAll } from '../support/pages.js';

/** Each is a promise of one kind of work, which takes about `ms` if it can choose. `id` keeps its URL out of caches. */
const WORK = {
  fetch: `fetch('/api?v=1&ms=' + ms + '&' + id).then((response) => response.json())`,
  xhr: `new Promise((onload) => { const x = Object.assign(new XMLHttpRequest(), { onload }); x.open('GET', '/api?v=1&ms=' + ms + '&' + id); x.send(); })`,
  import: `import('/code?ms=' + ms + '&' + id)`,
  largeImport: `import('/code?large&ms=' + ms + '&' + id)`,
  nestedImport: `import('/code?nested&ms=' + ms + '&' + id)`,
  failedImport: `import('/missing?' + id).catch(() => {})`,
  script: `add('script', { src: '/code?large&ms=' + ms + '&' + id })`,
  module: `add('script', { type: 'module', src: '/code?ms=' + ms + '&' + id })`,
  sheet: `add('link', { rel: 'stylesheet', href: '/code?css&ms=' + ms + '&' + id })`,
  timer: 'new Promise((end) => setTimeout(end, ms))',
  frame: 'new Promise(requestAnimationFrame)',
  idle: 'new Promise((end) => requestIdleCallback(end))',
  message:
    'new Promise((end) => { const { port1, port2 } = new MessageChannel(); port1.onmessage = end; port2.postMessage(0); })',
  task: 'scheduler.postTask(() => {})',
  database: `new Promise((onsuccess) => Object.assign(indexedDB.open('db'), { onsuccess }))`,
  digest: `crypto.subtle.digest('SHA-256', new Uint8Array(1e4))`,
};

const LARGE = Array.from({ length: 5000 }, (_, at) => `(function (a) { return a + ${at}; })(1);`).join('\n');

function code(_req, res, { searchParams: query, search }) {
  const nested = query.has('nested') ? `import '/code${search.replace('nested', 'inner')}';` : '';
  const type = query.has('css') ? 'text/css' : 'text/javascript';
  const answer = () => res.writeHead(200, { 'content-type': type }).end(query.has('large') ? LARGE : nested);
  setTimeout(answer, Number(query.get('ms')));
}

/** A link that `stalls` keeps the page from hearing of its work's end, as a busy machine does. */
const pageOf = (chain, name) => `<h1>Shop</h1><p id=out></p><script>(async () => {
  const add = (tag, fields) => new Promise((onload) => document.head.append(Object.assign(document.createElement(tag), fields, { onload })));
  const stall = (ms) => { for (const end = performance.now() + ms; performance.now() < end; ); };
  ${chain
    .map(
      ([kind, ms, stalls], at) =>
        `{ const ms = ${ms}, id = '${name}-${at}', work = ${WORK[kind]}; ${stalls ? 'stall(120);' : ''} await work; }`,
    )
    .join('\n')}
  out.textContent = 'done';
})()</script>`;

test('a page settles only after the last link in any chain of work', async () => {
  const link = fc.tuple(fc.constantFrom(...Object.keys(WORK)), fc.integer({ min: 0, max: 40 }), fc.boolean());
  // Its work begins in the frame that settling itself waits for.
  const fromFrame = [
    ['frame', 0],
    ['database', 0],
    ['digest', 0],
    ['largeImport', 40],
  ];
  const options = { seed: 1, numRuns: 60, unbiased: true, examples: [fromFrame] };
  const chains = fc.sample(fc.array(link, { minLength: 2, maxLength: 5 }), options);
  const cases = Object.fromEntries(chains.map((chain, at) => [`p${at}`, { page: pageOf(chain, `p${at}`) }]));
  const crawl = await renderAll(cases, { routes: { '/code': code } });
  expect(chains.filter((_, at) => crawl.texts(`p${at}`, '#out')[0] !== 'done').map(String)).toEqual([]);
});
