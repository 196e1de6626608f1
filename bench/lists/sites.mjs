// Serves the lists on loopback. Each has `expected`: for each record, the values that it must have.
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { createJiti } from 'jiti';
import serveIndex from 'serve-index';
import { COLUMNS, products } from './data.mjs';

const here = fileURLToPath(new URL('.', import.meta.url));
const packaged = (path) =>
  readFileSync([here, join(here, '../..')].map((at) => join(at, 'node_modules', path)).find(existsSync));
const CARD = ['name', 'town', 'price'];
const LINE = ['name', 'town'];

/** By name: the bundle, the paging, the fields shown, and a style sheet. */
const WIDGETS = {
  datatables: ['plain.js', 'Next button, from the server', COLUMNS],
  'ag-grid': ['plain.js', 'virtual rows and columns', COLUMNS],
  tabulator: ['plain.js', 'infinite and virtual scroll', COLUMNS, 'tabulator-tables/dist/css/tabulator.min.css'],
  gridjs: ['plain.js', 'Next button', COLUMNS, 'gridjs/dist/theme/mermaid.min.css'],
  listjs: ['plain.js', 'page numbers only', CARD],
  instantsearch: ['plain.js', 'load more', CARD],
  'infinite-scroll': ['plain.js', 'infinite scroll', CARD],
  'antd-table': ['react.jsx', 'arrow button', COLUMNS],
  'antd-cards': ['react.jsx', 'arrow button', CARD],
  'mui-grid': ['react.jsx', 'arrow button and virtual scroll', COLUMNS],
  virtuoso: ['react.jsx', 'virtual scroll', LINE],
  'element-plus': ['vue.js', 'arrow button', COLUMNS, 'element-plus/dist/index.css'],
  'vuetify-table': ['vue.js', 'arrow button', COLUMNS, 'vuetify/dist/vuetify.min.css'],
  'vuetify-more': ['vue.js', 'load more', LINE, 'vuetify/dist/vuetify.min.css'],
};

const links = (words) =>
  `<ul>${words
    .split(' ')
    .map((word) => `<li><a href="/${word}">${word}</a></li>`)
    .join('')}</ul>`;

/** Each widget stands between a menu and a footer, under a cookie banner, and can reach no other host. */
const shell = (head) => `<!doctype html><html lang=en><meta charset=utf-8><title>Products</title>
<meta http-equiv=Content-Security-Policy content="default-src 'self' 'unsafe-inline' 'unsafe-eval' data:">${head}
<div class=top>${links('Home Shop Offers Stories About Contact')}</div><h1>Products</h1><div id=app></div>
<footer>${links('Terms Privacy Jobs Press Returns Delivery Help')}</footer>
<div style="position:fixed;inset:auto 0 0;height:90px;background:#ddd;z-index:9999">We use cookies. <button>Accept</button></div>`;

function api({ searchParams }) {
  const size = Number(searchParams.get('size') ?? products.length);
  const offset = Number(searchParams.get('offset') ?? (Number(searchParams.get('page') ?? 1) - 1) * size);
  return {
    data: products.slice(offset, offset + size),
    total: products.length,
    last_page: Math.ceil(products.length / size),
  };
}

const operations = products
  .slice(0, 23)
  .map(({ name, sku }, at) => [['GET', 'POST', 'DELETE'][at % 3], `/stock/${sku}`, `Handles the ${name}`]);
const spec = {
  openapi: '3.0.0',
  info: { title: 'Stock', version: '1' },
  paths: Object.fromEntries(
    operations.map(([method, path, summary], at) => [
      path,
      { [method.toLowerCase()]: { summary, tags: [`aisle${at % 4}`], responses: {} } },
    ]),
  ),
};

async function bundles(entries) {
  const { outputFiles } = await build({
    entryPoints: entries.map((entry) => join(here, 'apps', entry)),
    ...{ bundle: true, format: 'esm', jsx: 'automatic', minify: true, write: false, outdir: '/', logLevel: 'error' },
    loader: { '.css': 'empty' },
    alias: { vue: 'vue/dist/vue.esm-bundler.js' },
    absWorkingDir: here,
    banner: { js: 'globalThis.process = { env: {} };' },
    define: {
      'process.env.NODE_ENV': '"production"',
      __VUE_OPTIONS_API__: 'true',
      __VUE_PROD_DEVTOOLS__: 'false',
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: 'false',
    },
  });
  return Object.fromEntries(outputFiles.map(({ path, text }) => [path, text]));
}

async function giteaLists(wanted) {
  const { hasGitea, startGitea } = await createJiti(import.meta.url).import('../../test/support/gitea.ts');
  if (!wanted('gitea-issues') && !wanted('gitea-repos')) return { lists: [] };
  if (!hasGitea) throw new Error("Two of the lists are Gitea's. Put gitea on the PATH, or name the other lists.");
  const gitea = await startGitea('ada', 'bench-password-1');
  const repos = products.slice(0, 23).map(({ sku, name }) => ({ name: sku, description: `Plans for the ${name}` }));
  for (const repo of repos) await gitea.api('user/repos', repo);
  const issues = products.slice(0, 17).map(({ name }) => ({ title: `The ${name} wobbles` }));
  for (const issue of issues) await gitea.api(`repos/ada/${repos[0].name}/issues`, issue);
  const list = (name, path, expected) => ({ name, paging: 'next link', url: gitea.url + path, expected });
  const lists = [
    list(
      'gitea-issues',
      `ada/${repos[0].name}/issues`,
      issues.map(({ title }, at) => [title, `${gitea.url}ada/${repos[0].name}/issues/${at + 1}`]),
    ),
    list(
      'gitea-repos',
      'explore/repos',
      repos.map(({ name, description }) => [description, `${gitea.url}ada/${name}`]),
    ),
  ];
  return { lists, close: gitea.close };
}

/** `names` picks lists; with none, all. `folder` is an empty one. */
export async function serveLists(names, folder) {
  const wanted = (name) => names.length === 0 || names.includes(name);
  const widgets = Object.entries(WIDGETS).filter(([name]) => wanted(name));
  const files = await bundles([...new Set(widgets.map(([, [entry]]) => entry))]);
  for (const [name, [entry, , , css]] of widgets) {
    files[`/${name}.css`] = css ? packaged(css) : '';
    files[`/${name}`] = shell(
      `<link rel=stylesheet href=/${name}.css><script type=module src=/${entry.replace('jsx', 'js')}></script>`,
    );
  }
  files['/swagger.js'] = packaged('swagger-ui-dist/swagger-ui-bundle.js');
  files['/swagger.css'] = packaged('swagger-ui-dist/swagger-ui.css');
  files['/swagger-ui'] = `${shell('<link rel=stylesheet href=/swagger.css>')}<script src=/swagger.js></script>
    <script>SwaggerUIBundle({ dom_id: '#app', validatorUrl: null, spec: ${JSON.stringify(spec)} })</script>`;
  mkdirSync(join(folder, 'files'));
  const documents = products.slice(0, 40).map(({ sku }, at) => [`${sku}.txt`, String(100 + at)]);
  for (const [name, size] of documents) writeFileSync(join(folder, 'files', name), 'x'.repeat(size));
  const index = serveIndex(join(folder, 'files'), { view: 'details' });

  const server = createServer((req, res) => {
    const url = new URL(req.url, 'http://localhost');
    const send = (type, body) => res.writeHead(200, { 'content-type': `${type}; charset=utf-8` }).end(body);
    const type = { js: 'text/javascript', css: 'text/css' }[url.pathname.split('.')[1]] ?? 'text/html';
    if (url.pathname === '/api/products') send('application/json', JSON.stringify(api(url)));
    else if (url.pathname in files) send(type, files[url.pathname]);
    else index(req, res, () => res.writeHead(404).end());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const gitea = await giteaLists(wanted);
  const lists = [
    ...widgets.map(([name, [, paging, keys]]) => ({
      name,
      paging,
      url: `${origin}/${name}`,
      expected: products.map((one) => keys.map((key) => one[key])),
    })),
    {
      name: 'swagger-ui',
      paging: 'none, in groups',
      url: `${origin}/swagger-ui`,
      expected: operations.map(([method, path, summary]) => [summary, method, path]),
    },
    { name: 'serve-index', paging: 'none', url: `${origin}/`, expected: documents },
    ...gitea.lists,
  ];
  return {
    lists: lists.filter(({ name }) => wanted(name)),
    async close() {
      server.close().closeAllConnections();
      await gitea.close?.();
    },
  };
}
