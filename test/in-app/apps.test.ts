import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { root, site } from '../support/harness.js';
import { json } from '../support/server.js';
import { range, readInApp } from './crawl.js';

const ids = range(10);
const script = (body) => (_req, res) => res.writeHead(200, { 'content-type': 'text/javascript' }).end(body);
const bundle = (contents) =>
  buildSync({
    stdin: { contents, loader: 'jsx', resolveDir: root },
    ...{ bundle: true, minify: true, write: false, jsx: 'automatic' },
  }).outputFiles[0].text;

const react = `
  import { useEffect, useId, useState } from 'react';
  import { createRoot } from 'react-dom/client';
  const Pet = ({ pet }) => <main id={useId()}><h1>{pet.name}</h1><p>{pet.age}</p></main>;
  function App() {
    const [path, setPath] = useState(location.pathname);
    const [pet, setPet] = useState();
    useEffect(() => addEventListener('popstate', () => setPath(location.pathname)), []);
    useEffect(() => void fetch('/api?path=' + path).then((response) => response.json()).then(setPet), [path]);
    return <><nav>{path}</nav>{pet && <Pet key={pet.name} pet={pet} />}</>;
  }
  createRoot(app).render(<App />);`;

const vue = (history) => `
  import { createApp, h, ref, watchEffect } from 'vue';
  import { createRouter, ${history}, RouterView } from 'vue-router';
  const component = { props: ['id'], setup(props) {
    const pet = ref();
    watchEffect(async () => { pet.value = await (await fetch('/api?path=' + props.id)).json(); });
    return () => pet.value && h('main', [h('h1', pet.value.name), h('p', pet.value.age)]);
  } };
  const router = createRouter({ history: ${history}(), routes: [{ path: '/pets/:id', component, props: true }] });
  createApp({ render: () => h(RouterView) }).use(router).mount('#app');`;

test.each([
  ['React, which shows the last pet while it fetches', react, '/pets/', 'main h1'],
  ['React, with no wait', react, '/pets/', ''],
  ['Vue Router, which patches the same nodes', vue('createWebHistory'), '/pets/', 'main h1'],
  ['Vue Router with hash routes', vue('createWebHashHistory'), '/#/pets/', ''],
])('%s', async (_name, source, prefix, wait) => {
  const server = await site({
    '*': '<!doctype html><div id=app></div><script src=/app.js></script>',
    '/app.js': script(bundle(source)),
    '/api': (_req, res, url) => {
      const id = Number(/\d+/.exec(url.search));
      setTimeout(() => json(res, { name: `Pet ${id}`, age: 20 + id }), 40);
    },
  });
  const { pages, moved, said } = await readInApp(
    ids.map((id) => server.url(prefix + id)),
    { wait },
  );
  expect(pages).toEqual(ids.map((id) => `Pet ${id} ${20 + id}`));
  expect(moved).toBe(6);
  expect(said).toContain('Navigation: 6 in-app, 4 by real loads (3 of them checks).');
});

test('moves in other tabs wait for the first three checks, and begin none of their own', async () => {
  const server = await site({
    '*': '<!doctype html><div id=app></div><script src=/app.js></script>',
    '/app.js': script(bundle(react)),
    '/api': (_req, res, url) => void setTimeout(json, 300, res, { name: url.search, age: url.search }),
  });
  const { items, stats } = await crawlAll(
    {
      name: 'tabs',
      startUrls: range(18).map((id) => server.url(`/pets/${id}`)),
      parse: (response) => ({ id: Number(/\d+/.exec(response.css('h1').text())) }),
    },
    { settings: { robots: false, browser: { pages: 6, navigation: 'in-app' } } },
  );
  expect(items.map(({ id }) => id).sort((a, b) => a - b)).toEqual(range(18));
  expect(stats['navigation.checked']).toBe(3);
});

test('docsify', async () => {
  const server = await site({
    '/': `<!doctype html><meta http-equiv=Content-Security-Policy content="default-src 'self' 'unsafe-inline' data:">
      <div id=app></div><script>$docsify = { nativeEmoji: true }</script><script src=/docsify.js></script>`,
    '/docsify.js': script(readFileSync(join(root, 'node_modules/docsify/dist/docsify.min.js'))),
    '*': (_req, res, url) => res.end(`# Part ${parseInt(url.pathname.slice(2), 10)}\n\nText of ${url.pathname}`),
  });
  const { pages, moved } = await readInApp(
    ids.map((id) => server.url(`/#/p${id}`)),
    { wait: '#main h1', selector: '#main' },
  );
  expect(pages).toEqual(ids.map((id) => `Part ${id} Text of /p${id}.md`));
  expect(moved).toBeGreaterThan(3);
});
