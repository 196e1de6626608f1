import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { click, defineSpider, filePipeline, fill, request, waitFor } from 'render-crawl';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Response } from '../../dist/core/response.js';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { hasRedis, NO_REDIS, startRedis } from '../support/redis.js';
import { html } from '../support/server.js';

const PASSWORD = 'hunter-2-secret';
const FORM =
  '<h1>Sign in</h1><form method=post action=/login><input id=p name=p type=password><button>Go</button></form>';
const numbers = (count) => Array.from({ length: count }, (_, n) => n + 1);
const names = (items) => items.map(({ name }) => Number(name)).sort((a, b) => a - b);

/** A site with `pages` pages behind a cookie, each of whose logins lasts for `lasts` of them. */
async function members({ pages = 12, lasts = 5, expiry = 'redirect', closed = [] } = {}) {
  const state = { posts: 0, token: '', left: 0 };
  const signedIn = (req) => state.left > 0 && req.headers.cookie === `id=${state.token}`;
  const server = await site({
    '/robots.txt': '',
    '/favicon.ico': '',
    '/welcome': '<h1>Welcome</h1>',
    async '/login'(req, res) {
      if (req.method === 'GET')
        return signedIn(req) ? res.writeHead(302, { location: '/welcome' }).end() : html(res, FORM);
      state.posts++;
      if ((await text(req)) !== `p=${PASSWORD}`) return html(res, FORM);
      Object.assign(state, { token: `t${state.posts}`, left: lasts });
      res.writeHead(303, { location: '/welcome', 'set-cookie': `id=${state.token}` }).end();
    },
    '*'(req, res, { pathname }) {
      if (signedIn(req) && !closed.includes(pathname)) {
        state.left--;
        const links = numbers(pages).map((n) => `<a href=/${n}>${n}</a>`);
        return html(res, pathname === '/' ? links.join('') : `<h1>${pathname.slice(1)}</h1>`);
      }
      if (expiry === '401') return res.writeHead(401).end();
      if (expiry === 'script')
        return html(res, `<body><script>document.body.innerHTML = atob('${btoa(FORM)}')</script>`);
      res.writeHead(302, { location: `/login?next=${encodeURIComponent(pathname)}` }).end();
    },
  });
  const spider = (extra = {}, password = PASSWORD) => ({
    name: 'members',
    startUrls: [server.url()],
    settings: { render: false },
    signIn: { url: server.url('/login'), actions: [fill('#p', password), click('button')] },
    parse: (response) => response.followAll('a', { callback: 'page' }),
    page: (response) => ({ name: response.css('h1').text() }),
    ...extra,
  });
  /** Signed in by a cookie of its own, with no `signIn`. */
  const byCookie = (extra = {}) => {
    Object.assign(state, { token: 'own', left: lasts });
    return spider({ signIn: undefined, start: () => [request(server.url(), { cookies: { id: 'own' } })], ...extra });
  };
  return { server, state, spider, byCookie };
}

describe('signIn', () => {
  test.each([
    ['redirect', false],
    ['401', false],
    ['script', true],
  ])('renews a login whose expiry shows as a %s, once for all that wait', async (expiry, render) => {
    const { state, spider } = await members({ expiry, pages: 8 });
    const { items, stats, ok, logs } = await crawlAll(spider({ settings: { render, logLevel: 'debug' } }));
    expect([names(items), ok]).toEqual([numbers(8), true]);
    expect([state.posts, stats.signIns]).toEqual([2, 2]);
    expect(JSON.stringify(logs)).not.toContain(PASSWORD);
  });

  test('is not run for a session with saved state, until that has expired', async () => {
    const { state, spider } = await members({ pages: 2, lasts: 7 });
    const file = join(tempDir(), 'state.json');
    const settings = { sessions: { default: { storageState: file, saveState: file } } };
    const posts = [];
    for (const _run of numbers(3)) {
      expect(names((await crawlAll(spider(), { settings })).items)).toEqual([1, 2]);
      posts.push(state.posts);
    }
    expect(posts).toEqual([1, 1, 2]);
  });

  test('that fails ends the crawl after one try, and leaves no password behind', async () => {
    const { server, state, spider } = await members();
    const [workDir, job] = [tempDir(), tempDir()];
    const startUrls = numbers(6).map((n) => server.url(`/${n}`));
    const extra = { startUrls, parse: spider().page };
    const error = await crawlAll(spider(extra, 'wrong-password'), { job, settings: { workDir } }).catch((e) => e);
    expect(error.message).toMatch(/The sign-in failed.*still signed out/);
    expect([state.posts, server.hits('/1')]).toEqual([1, 0]);
    const files = readdirSync(workDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    expect(files.map(({ name }) => name)).toContain('page.html');
    const written = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'));
    expect(written.join() + error.message).not.toContain('wrong-password');
    expect(names((await crawlAll(spider(extra), { job })).items)).toEqual(numbers(6));
  });

  test('fails a page that stays signed out, and reads the others', async () => {
    const { state, spider } = await members({ lasts: 100, expiry: '401', closed: ['/3'] });
    const { items, failures, ok } = await crawlAll(spider(), { settings: { actionTimeout: 1000 } });
    expect(names(items)).toEqual(numbers(12).filter((n) => n !== 3));
    expect([ok, state.posts, failures.length]).toEqual([false, 1, 1]);
    expect(failures[0].error.message).toMatch(/\/3 is signed out even after signing in/);
  });

  test('that does not help is given up', async () => {
    const { server, state, spider } = await members({ lasts: 0 });
    const { reason, ok, items } = await crawlAll(spider({ startUrls: numbers(40).map((n) => server.url(`/${n}`)) }));
    expect([reason, ok, items, state.posts]).toEqual(['signedOut', false, [], 2]);
  });

  test('keeps signed-out pages out of the cache, and passes over one that is there', async () => {
    const { spider, byCookie, state } = await members({ pages: 6 });
    const cache = { enabled: true, dir: tempDir() };
    const careless = await crawlAll(byCookie(), { settings: { cache } });
    expect(careless.items).toContainEqual({ name: 'Sign in' });
    expect(names((await crawlAll(spider(), { settings: { cache } })).items)).toEqual(numbers(6));
    const { posts } = state;
    const replayed = await crawlAll(spider(), { settings: { cache: { ...cache, offline: true } } });
    expect([names(replayed.items), state.posts]).toEqual([numbers(6), posts]);
  });

  test('covers the files of a pipeline', async () => {
    const { spider } = await members({ lasts: 1 });
    const store = tempDir();
    const { items } = await crawlAll(
      spider({ pipelines: [filePipeline({ store })], parse: () => ({ fileUrls: '/7' }) }),
    );
    expect(readFileSync(join(store, items[0].files[0].path), 'utf8')).toBe('<h1>7</h1>');
  });

  test('serves every worker of a shared job, and is not repeated by any when it fails', async (context) => {
    context.skip(!hasRedis, NO_REDIS);
    const redis = await startRedis();
    onTestFinished(redis.close);
    const { state, spider } = await members({ pages: 30, lasts: 20 });
    const workers = (password) =>
      Promise.allSettled(numbers(2).map(() => crawlAll(spider({}, password), { redis: redis.url })));
    const refused = await workers('wrong-password');
    expect([refused.map(({ status }) => status), state.posts]).toEqual([['rejected', 'rejected'], 1]);
    const runs = await workers(PASSWORD);
    expect([names(runs.flatMap((run) => run.value.items)), state.posts]).toEqual([numbers(30), 3]);
  });

  test("gives a request the last sign-in's sessionStorage, unless its own is newer", async () => {
    const seen = [];
    let signIns = 0;
    const pages = async (asked) => {
      const path = new URL(asked.url).pathname;
      const parts = { request: asked, url: asked.url, status: 200, headers: {}, rendered: true };
      if (path === '/login') return new Response({ ...parts, body: '', sessionStorage: `login ${++signIns}` });
      seen.push(`${path} ${asked.sessionStorage}`);
      const body =
        path === '/b' && signIns === 1
          ? FORM
          : { '/': '<a href=/a></a><a href=/b></a><a href=/c></a>', '/b': '<a href=/d></a>' }[path];
      return new Response({ ...parts, body: body ?? '', sessionStorage: `left by ${path}` });
    };
    const { url } = await site({});
    await crawlAll({
      name: 'storage',
      startUrls: [url()],
      settings: { render: false, concurrency: 1 },
      signIn: { url: url('/login') },
      middleware: [{ use: pages, after: 'sign-in' }],
      parse: (response) => response.followAll('a'),
    });
    expect(seen).toEqual(['/ login 1', '/a left by /', '/b left by /', '/b login 2', '/c login 2', '/d left by /b']);
  });

  test('is checked, and a method of that name is still a method', async () => {
    const spider = (signIn) => () => defineSpider({ name: 'a', signIn });
    expect(spider({ url: '/login' })).toThrow(/in signIn.*url/s);
    expect(spider({ url: 'https://a.example/', signedOut: 'a[' })).toThrow(/signedOut/);
    expect(spider({ url: 'https://a.example/', actions: ['fill'] })).toThrow(/action 1 is not an action/);
    const { url } = await site({ '/': 'home' });
    const start = () => [request(url(), { callback: 'signIn', render: false })];
    const { items } = await crawlAll({ name: 'a', start, signIn: (response) => ({ text: response.text }) });
    expect(items).toEqual([{ text: 'home' }]);
  });
});

describe('a login that an app keeps in', () => {
  const stores = {
    localStorage:
      'const load = async () => localStorage.token, save = async (token) => { localStorage.token = token };',
    sessionStorage:
      'const load = async () => sessionStorage.token, save = async (token) => { sessionStorage.token = token };',
    IndexedDB: `const done = (asked) => new Promise((resolve) => { asked.onsuccess = () => resolve(asked.result) });
      const opening = indexedDB.open('app');
      opening.onupgradeneeded = () => opening.result.createObjectStore('auth');
      const db = done(opening), auth = async () => (await db).transaction('auth', 'readwrite').objectStore('auth');
      const load = async () => done((await auth()).get('token')), save = async (token) => done((await auth()).put(token, 'token'));`,
  };

  test.each(Object.keys(stores))('%s lasts across tabs and contexts, and is renewed', async (store) => {
    const state = { logins: 0, left: 0 };
    const server = await site({
      '/token': (_req, res) => res.end(String(Object.assign(state, { logins: state.logins + 1, left: 3 }).logins)),
      '/api': (_req, res, { searchParams }) =>
        res.writeHead(searchParams.get('token') === String(state.logins) && state.left-- > 0 ? 200 : 401).end(),
      '*': `<body><script>${stores[store]}
        async function signIn() { await save(await (await fetch('/token')).text()); document.body.innerHTML = '<h1>Welcome</h1>'; }
        load().then(async (token) => {
          const isIn = location.pathname !== '/login' && (await fetch('/api?token=' + token)).ok;
          document.body.innerHTML = isIn ? '<h1>' + location.pathname.slice(1) + '</h1><a href=/5></a><a href=/6></a>'
            : '<input type=password><button onclick="signIn()">Go</button>';
        });</script>`,
    });
    const spider = (start) => ({
      name: 'app',
      start,
      signIn: { url: server.url('/login'), actions: [fill('input', PASSWORD), click('button'), waitFor('h1')] },
      settings: { actions: [waitFor('h1, input')] },
      parse: (response) => [{ name: response.css('h1').text() }, ...response.followAll('a')],
    });
    const job = tempDir();
    const start = () => numbers(4).map((n) => server.url(`/${n}`));
    const first = await crawlAll(spider(start), { job, settings: { maxPages: 2 } });
    const second = await crawlAll(spider(start), { job });
    expect([names([...first.items, ...second.items]), state.logins]).toEqual([numbers(6), 2]);
  });
});

test.each([true, false])(
  "render: 'auto' leaves a form that scripts replace to the browser (signIn: %s)",
  async (has) => {
    const { url } = await site({
      '/welcome': 'Welcome',
      '*': `${FORM}<script>document.body.innerHTML = '<h1>' + location.pathname.slice(1) + '</h1>'</script>`,
    });
    const { items, stats } = await crawlAll({
      name: 'auto',
      startUrls: numbers(4).map((n) => url(`/${n}`)),
      signIn: has ? { url: url('/welcome') } : undefined,
      settings: { render: 'auto' },
      parse: (response) => ({ name: response.css('h1').text() }),
    });
    expect([names(items), stats.signIns]).toEqual([numbers(4), has ? 1 : undefined]);
  },
);

describe('with no signIn', () => {
  test.each([
    ['redirect', false],
    ['script', true],
  ])('many URLs that end at one form by %s stop the crawl, and the job keeps them', async (expiry, render) => {
    const { byCookie, spider } = await members({ pages: 16, expiry, lasts: 4 });
    const job = tempDir();
    const stopped = await crawlAll(byCookie(), { job, settings: { render, concurrency: 1 } });
    expect([stopped.reason, stopped.ok]).toEqual(['signedOut', false]);
    expect(stopped.items.map(({ name }) => name)).toEqual(['1', '2', '3', 'Sign in']);
    expect(stopped.logs.at(-1).msg + stopped.notes).toMatch(/password field.*signIn/);
    if (render) return;
    const { items } = await crawlAll(spider(), { job, retryFailed: true });
    expect(names(items)).toEqual(numbers(16).slice(4));
  });

  test('a public site with a sign-in box and a sign-in link on each page is read whole', async () => {
    const box = '<input type=password>';
    const server = await site({
      '/': numbers(12)
        .map((n) => `<a href=/old/${n}></a><a href="/login?next=/${n}"></a><a href=/edit/${n}></a>`)
        .join(''),
      '/login': FORM,
      '/item': (_req, res, { searchParams }) => html(res, `${box}<h1>${searchParams.get('id')}</h1>`),
      '*'(_req, res, { pathname }) {
        const [, kind, n] = pathname.split('/');
        if (kind === 'edit') html(res, `${box}<input value=${n}>`);
        else res.writeHead(kind === 'old' ? 301 : 404, { location: `/item?id=${n}` }).end();
      },
    });
    const parse = (response) => response.followAll('a');
    const { stats, reason } = await crawlAll({
      name: 'a',
      startUrls: [server.url()],
      settings: { render: false },
      parse,
    });
    expect([reason, stats.pages, stats.ignored]).toEqual(['finished', 37, undefined]);
  });
});
