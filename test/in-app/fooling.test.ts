import { click } from 'render-crawl';
import { expect, test } from 'vitest';
import { site } from '../support/harness.js';
import { html, json } from '../support/server.js';
import { range, readInApp } from './crawl.js';

const ids = range(9);
const right = ids.map((id) => `Pet ${id} $${id}0`);

/** An app whose `show` runs for each route. `first` is true on a real load, and `put` patches a node in place. */
const app = (show: string, listens = true) => `<!doctype html><nav></nav><main></main><script>
  const main = document.querySelector('main');
  const put = (tag, text) => { (main.querySelector(tag) ?? main.appendChild(document.createElement(tag))).textContent = text; };
  const draw = (id) => { put('h1', 'Pet ' + id); put('p', '$' + id + '0'); };
  async function show(first) { const id = Number(location.pathname.split('/').pop()); ${show} }
  show(true);
  if (${listens}) onpopstate = () => show(false);
</script>`;

async function crawl(page, routes = {}, options = {}) {
  const server = await site({ '*': page, ...routes });
  return readInApp(
    ids.map((id) => server.url(`/pets/${id}`)),
    options,
  );
}

test('the last route is waited out when the next comes late', async () => {
  const { pages, moved } = await crawl(
    app(`document.querySelector('nav').textContent = id;
      AbortSignal.timeout(250).addEventListener('abort', () => draw(id));`),
  );
  expect(pages).toEqual(right);
  expect(moved).toBe(5);
});

test.each([
  ['ignores the history', app('draw(id)', false)],
  ['keeps the rows of earlier routes', app(`draw(id); if (!first) main.append('and more')`)],
  ['sets its title on a real load only', app('draw(id); if (first) document.title = id')],
  ['sends the router elsewhere', app(`draw(id); if (!first) history.replaceState(null, '', '/pets/0')`)],
])('an app that %s gets real loads, and the summary says so', async (_name, page) => {
  const { pages, moved, said, logs } = await crawl(page);
  expect(pages).toEqual(right);
  expect(moved).toBe(0);
  expect(said).toMatch(/pets\/1 differed from a real load \(at .+\), so http:.* gets real loads from now on\./);
  expect(logs.filter(({ msg }) => /differed/.test(msg))).toHaveLength(1);
});

test.each([
  ['leaves the last price in place', `if (id === 6 && !first) put('h1', 'Pet 6'); else draw(id);`],
  ['drops the price', `draw(id); if (id === 6 && !first) main.lastChild.remove();`],
  ['shows an error', `draw(id); if (id === 6 && !first) put('b', 'Oops');`],
])('a trusted app that %s on one route is caught there', async (_name, show) => {
  const { pages, said, stats } = await crawl(app(show));
  expect(pages).toEqual(right);
  expect(said).toContain('2 of its pages had been read in-app');
  expect(stats['navigation.doubtful']).toBe(2);
});

test('the running sample catches an app that goes wrong later and looks right', async () => {
  const server = await site({ '*': app(`draw(id); if (id > 8 && !first) put('p', '$' + id + '1');`) });
  const { pages, said } = await readInApp(range(22).map((id) => server.url(`/pets/${id}`)));
  expect(said).toMatch(/differed .* 14 of its pages had been read in-app/);
  expect(pages.at(-1)).toBe('Pet 21 $210');
});

test('a clock and a marker that never changes are no difference', async () => {
  const page = app(`draw(id); document.querySelector('nav').textContent = Math.random();`);
  const { pages, moved } = await crawl(`${page}<footer>Ready</footer>`, {}, { wait: 'footer' });
  expect(pages).toEqual(right);
  expect(moved).toBe(5);
});

test('statuses, redirects, other pages and robots.txt stand as on real loads', async () => {
  const page = app('draw(id)');
  const server = await site({
    '*': page,
    '/robots.txt': (_req, res) => res.end('User-agent: *\nDisallow: /private'),
    '/pets/5': (_req, res) => html(res, page, 410),
    '/pets/6': (_req, res) => res.writeHead(301, { location: '/pets/60' }).end(),
    '/pets/7': '<main><h1>Not the app</h1></main>',
    '/pets/8': (_req, res) => res.writeHead(302, { location: '/private/8' }).end(),
  });
  const { pages, moved } = await readInApp(
    range(11).map((id) => server.url(`/pets/${id}`)),
    { settings: { robots: true } },
  );
  expect(pages.slice(4)).toEqual([
    right[4],
    410,
    'Pet 60 $600',
    'Not the app',
    'IgnoreRequest',
    'Pet 9 $90',
    'Pet 10 $100',
  ]);
  expect(moved).toBe(2);
  expect(server.hits('/private/8')).toBe(0);
});

test('a route that leaves the app is held to robots.txt, and one that hangs it gets a load', async () => {
  const server = await site({
    '*': app(`draw(id); if (!first && id === 5) location.href = '/private'; while (!first && id === 7);`),
    '/robots.txt': (_req, res) => res.end('User-agent: *\nDisallow: /private'),
  });
  const steps = ids.map((id) => [server.url(`/pets/${id}`), id === 7 ? { timeout: 8000 } : {}]);
  const { pages } = await readInApp(steps, { settings: { robots: true, retries: 0 } });
  expect(pages).toEqual(right);
  expect(server.hits('/private')).toBe(0);
});

test('an app that remembers its user is loaded anew after a log-in, and for another session', async () => {
  const server = await site({
    '*': app(`window.user ??= await (await fetch('/me')).json(); put('h1', 'Pet ' + id); put('p', user);`),
    '/me': (req, res) => json(res, /user=(\w+)/.exec(req.headers.cookie ?? '')?.[1] ?? 'guest'),
    '/login': (_req, res) => res.writeHead(200, { 'set-cookie': 'user=ann' }).end(),
  });
  const pet = (id, options = {}) => [server.url(`/pets/${id}`), options];
  const login = [server.url('/login'), { render: false }];
  const { pages, moved } = await readInApp([
    ...range(5).map((id) => pet(id)),
    login,
    pet(5),
    pet(6),
    pet(7, { session: 'b' }),
  ]);
  expect(pages.slice(4)).toEqual(['Pet 4 guest', '', 'Pet 5 ann', 'Pet 6 ann', 'Pet 7 guest']);
  expect(moved).toBe(2);
});

test('a request that clicks gets a fresh page, with nothing left of the app', async () => {
  const page = app(`draw(id); main.onclick = () => put('p', 'seen ' + sessionStorage.length); sessionStorage[id] = 1;`);
  const server = await site({ '*': page });
  const urls = range(5).map((id) => server.url(`/pets/${id}`));
  const { pages, moved } = await readInApp([...urls, [server.url('/pets/5'), { actions: [click('h1')] }]]);
  expect([pages.at(-1), moved]).toEqual(['Pet 5 seen 1', 1]);
});

test('a timer that changes the route is waited for', async () => {
  const { pages, moved } = await crawl(app(`draw(id); put('p', '…'); setTimeout(() => draw(id), 60);`));
  expect(pages).toEqual(right);
  expect(moved).toBe(5);
});

test.each([
  ['one of a new kind', `setTimeout(() => {}, 60); if (id === 7) setTimeout(() => draw(id), 60);`],
  ['one that had changed nothing', `setTimeout(() => id === 7 && draw(id), 60);`],
])('a route that is finished by a timer, %s, is not read early', async (_name, timers) => {
  const { pages } = await crawl(app(`if (id === 7 && !first) put('h1', 'Pet 7'); else draw(id); ${timers}`));
  expect(pages).toEqual(right);
});
