import { defineSpider, request } from 'render-crawl';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { json } from '../support/server.js';

export const rowsOf = (page: number) => [1, 2, 3].map((n) => `bolt ${page * 3 + n}`);
export const rowsUpTo = (pages: number) => Array.from({ length: pages }, (_, page) => rowsOf(page)).flat();
export const readRows = (response) => response.css('li').map((row) => ({ row: row.text() }));

/** A list whose pages come from `/api/rows`. `answer` may take a request for one over, by giving something truthy. */
export const listSite = (pages: number, answer = (_page: number, _req, _res): unknown => false, routes = {}) =>
  site({
    '/': `<ul></ul><button id=next>Next</button><script>let at = 0;
      async function show(page) {
        const answer = await fetch('/api/rows?page=' + page);
        if (answer.status === 401) document.body.innerHTML = '<li>Sign in <input type=password>';
        if (!answer.ok) return;
        document.querySelector('ul').innerHTML = (await answer.json()).map((row) => '<li>' + row).join('');
        next.disabled = (at = page) === ${pages - 1};
      }
      next.onclick = () => show(at + 1);
      show(0)</script>`,
    '/api/rows': (req, res, url) => {
      const page = Number(url.searchParams.get('page'));
      if (!answer(page, req, res)) json(res, rowsOf(page));
    },
    ...routes,
  });

/** Crawls a page for each case, and gives what `read` made of each step, by the case's name. */
export async function stepsOf(cases, read, routes = {}) {
  const pages = Object.entries(cases).map(([name, { page }]) => [`/${name}`, page]);
  const server = await site({ ...routes, ...Object.fromEntries(pages) });
  const steps = Object.fromEntries(Object.keys(cases).map((name) => [name, []]));
  const spider = defineSpider({
    name: 'steps',
    start: () =>
      Object.entries(cases).map(([name, { page: _page, ...options }]) =>
        request(server.url(`/${name}`), { ...options, meta: { name } }),
      ),
    parse: (response) => void steps[response.meta.name].push(read(response)),
    onError: ({ request, error }) => void steps[request.meta.name].push(error.message),
  });
  return { steps, server, ...(await crawlAll(spider, { settings: { actionRetries: 0, timeout: 60_000 } })) };
}
