import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { filePaths } from '../../dist/pages/file-path.js';
import { cli, jsonLines, root, site, tempDir } from '../support/harness.js';
import { localOnly, packaged, text } from '../support/packaged.js';
import { html } from '../support/server.js';

const PLAIN = ['-s', 'render=false', '-s', 'retries=0', '-s', 'maxOutage=0'];
const MENU = '<div><a href=/docs/>Home</a> <a href=/docs/cats>Cats</a> <a href=/blog>Blog</a></div>';
const page = (title, body = '') => `<title>${title} | Site</title><main>${MENU}<h1>${title}</h1>${body}</main>`;
const status = (code) => (_req, res) => html(res, 'No.', code);
const redirect = (location) => (_req, res) => res.writeHead(302, { location }).end();

function folder() {
  const out = join(tempDir(), 'out');
  const read = (path) => readFileSync(join(out, path), 'utf8');
  return {
    out,
    read,
    body: (path) => read(path).replace(/^---\n.*?\n---\n\n/s, ''),
    files: () =>
      readdirSync(out, { recursive: true })
        .filter((path) => path.endsWith('.md'))
        .sort(),
    save: (url, ...flags) => cli(['pages', url, '--out', out, ...flags]),
  };
}

async function docs() {
  const routes = {
    '/sitemap.xml': (req, res) =>
      text(
        'text/xml',
        `<urlset>${['docs/hidden', 'blog'].map((path) => `<url><loc>http://${req.headers.host}/${path}</loc></url>`).join('')}</urlset>`,
      )(req, res),
    '/blog': page('Blog'),
    '/docs/': page(
      'Home',
      '<p>See <a href="care/dogs.html#s2">walks</a>, <a href=old>cats</a> or <a href="cats?print=1">print</a> them all.</p>',
    ),
    '/docs/old': redirect('/docs/cats'),
    '/docs/cats': page('Cats', '<p>Fish.</p><p><a href=/cats.pdf>Download</a></p>'),
    '/docs/care/dogs.html': (req, res) =>
      html(
        res,
        page(
          'Dogs',
          `<h2 id=s2>Long walks</h2><pre>[a](http://${req.headers.host}/docs/cats)\n\nb</pre><p>Unlike the <a href=../cats>cats</a>.</p>`,
        ),
      ),
    '/docs/hidden': page('Hidden', '<p>Only listed.</p>'),
  };
  const server = await site(routes);
  return { routes, server, url: server.url('/docs/'), ...folder() };
}

const ALL = ['docs/care/dogs.md', 'docs/cats.md', 'docs/hidden.md', 'docs/index.md'];

test('the part under the URL becomes linked files, with no menu or copy, and a second run changes only what changed', async () => {
  const { routes, server, url, out, read, body, files, save } = await docs();
  expect(await save(url, ...PLAIN)).toMatchObject({
    code: 0,
    stdout: `${out}: 4 new, 0 changed, 0 unchanged, 0 gone.\n`,
  });
  expect(files()).toEqual(ALL);
  expect(server.hits('/blog')).toBe(0);
  expect(body('docs/index.md')).toBe(
    '# Home\n\nSee [walks](care/dogs.md#long-walks), [cats](cats.md) or [print](cats.md) them all.\n',
  );
  expect(body('docs/cats.md')).toBe(`# Cats\n\nFish.\n\n[Download](${server.url('/cats.pdf')})\n`);
  expect(body('docs/care/dogs.md')).toContain(`\`\`\`\n[a](${url}cats)\n\nb\n\`\`\`\n\nUnlike the [cats](../cats.md).`);
  const row = jsonLines(read('index.jsonl'))[1];
  expect(row).toMatchObject({ version: 1, url: `${url}cats`, title: 'Cats', path: 'docs/cats.md' });
  expect(read(row.path)).toContain(`---\nurl: "${row.url}"\ntitle: "Cats"\ntime: ${row.time}\n---\n`);

  const written = statSync(join(out, 'docs/cats.md')).mtimeMs;
  routes['/docs/'] = page('Home', '<p>Now we have <a href=birds>birds</a> as well.</p>');
  routes['/docs/birds'] = page('Birds');
  delete routes['/docs/care/dogs.html'];
  expect(await save(url, ...PLAIN)).toMatchObject({
    code: 0,
    stdout: `Gone: ${url}care/dogs.html (docs/care/dogs.md)\n${out}: 1 new, 1 changed, 2 unchanged, 1 gone.\n`,
  });
  expect(statSync(join(out, 'docs/cats.md')).mtimeMs).toBe(written);
  expect(existsSync(join(out, 'docs/care'))).toBe(false);
  expect(jsonLines(read('index.jsonl')).map(({ path }) => path)).toEqual(files());
});

test('a limited or failed run, or one that meets a sign-in page, removes nothing', async () => {
  const { routes, url, read, files, save } = await docs();
  await save(url, ...PLAIN);
  const before = [...ALL, 'index.jsonl'].map(read);
  const keepsAll = async (...flags) => {
    const { stdout } = await save(url, ...PLAIN, ...flags);
    expect(stdout).toMatch(/0 gone, \d not read and kept/);
    expect(files()).toEqual(expect.arrayContaining(ALL));
  };
  delete routes['/docs/care/dogs.html'];
  await keepsAll('--max-pages', '1');
  expect([...ALL, 'index.jsonl'].map(read)).toEqual(before);
  await keepsAll('--depth', '1');
  routes['/docs/hidden'] = status(500);
  await keepsAll();
  routes['/docs/login'] = '<h1>Sign in</h1>';
  for (const path of ['', 'cats', 'hidden', 'care/dogs.html']) routes[`/docs/${path}`] = redirect('/docs/login');
  await keepsAll();
});

test('a job carries on, and its links reach the pages of both runs', async () => {
  const { url, body, files, save } = await docs();
  const job = ['--job', tempDir(), ...PLAIN];
  await save(url, ...job, '--max-pages', '1');
  expect(files()).toEqual(['docs/index.md']);
  await save(url, ...job);
  expect(files()).toEqual(ALL);
  expect(body('docs/index.md')).toMatch(/^# Home\n\nSee \[walks\]\(care\/dogs.md/);
});

test("a start URL stands for where it leads, and neither a user's file nor another page's is replaced", async () => {
  const server = await site({
    '/latest': redirect('/v2/'),
    '/v2/': '<h1>Two</h1><a href=A>1</a> <a href=a>2</a> <a href="..%2f..%2fx">3</a>',
    '*': (req, res) => (req.url.startsWith('/v2/') ? html(res, `<h1>${req.url}</h1>`) : html(res, '', 404)),
  });
  const { out, read, files, save } = folder();
  mkdirSync(join(out, 'v2'), { recursive: true });
  writeFileSync(join(out, 'v2/index.md'), 'Mine');
  await save(server.url('/latest'), ...PLAIN);
  expect(files().map((path) => path.replace(/-\w{8}\./, '-*.'))).toEqual([
    'v2/A.md',
    'v2/a-*.md',
    'v2/index-*.md',
    'v2/index.md',
    'v2/x.md',
  ]);
  expect(read('v2/index.md')).toBe('Mine');
});

test('a folder of version 1 is brought up to date', async () => {
  const server = await site({ '/': '<h1>Shelter</h1><p>Meet our <a href=/cats>cats</a> today.</p>' });
  const { out, read, files, save } = folder();
  cpSync(join(root, 'test/fixtures/formats/pages'), out, { recursive: true });
  for (const path of [...files(), 'index.jsonl'])
    writeFileSync(join(out, path), read(path).replaceAll('https://shelter.example', server.origin));
  expect((await save(server.url(), ...PLAIN)).stdout).toContain('0 new, 1 changed, 0 unchanged, 1 gone');
  expect(files()).toEqual(['index.md']);
});

test.for([
  [{ version: 2 }, 'Upgrade render-crawl'],
  [{ version: 1, url: 'http://a.test/', title: '', path: '../a.md', time: '', hash: '' }, 'Line 1 of'],
])('an index of %j is refused before any request', async ([row, message]) => {
  const { server, url, out, save } = await docs();
  mkdirSync(out);
  writeFileSync(join(out, 'index.jsonl'), JSON.stringify(row));
  expect(await save(url)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(server.requests).toEqual([]);
});

test("docsify's routes are pages, its ?id= links are anchors, and a route that fails keeps its file", async () => {
  const markdown = (body) => text('text/markdown', body);
  const routes = {
    '/': `<!doctype html>${localOnly}<div id=app></div>
      <script>window.$docsify = { name: 'Site', loadSidebar: true, subMaxLevel: 2 }</script><script src=docsify.js></script>`,
    '/docsify.js': packaged('docsify/dist/docsify.min.js'),
    '/_sidebar.md': markdown('- [Home](/)\n- [Cats](cats.md)\n- [Dogs](dogs.md)'),
    '/README.md': markdown('# Shelter\n\nRead about [their food](cats.md#food) here.'),
    '/cats.md': markdown('# Cats\n\n## Food\n\nFish.'),
    '/dogs.md': markdown('# Dogs'),
  };
  const server = await site(routes);
  const { body, files, save } = folder();
  await save(server.url());
  expect(files()).toEqual(['cats.md', 'dogs.md', 'index.md']);
  expect(body('index.md')).toBe('# Shelter\n\nRead about [their food](cats.md#food) here.\n');
  expect(server.hits('/cats.md')).toBe(1);

  delete routes['/dogs.md'];
  expect((await save(server.url())).stdout).toContain('0 changed, 2 unchanged, 1 gone');
  routes['/cats.md'] = status(500);
  await save(server.url(), '-s', 'retries=0', '-s', 'maxOutage=0');
  expect(body('cats.md')).toBe('# Cats\n\n## Food\n\nFish.\n');
}, 90_000);

test('no URL gives a path that leaves the folder, or that a file system refuses', () => {
  const part = fc.oneof(
    fc.string({ unit: 'grapheme', maxLength: 80 }),
    fc.constantFrom('..', '%2e%2e%2f', '/', '\\', '#/', '?', 'C:', 'nul', '%00', '%'),
  );
  fc.assert(
    fc.property(fc.array(part, { maxLength: 20 }), (parts) => {
      const [first, second] = filePaths(new URL(`http://a.test/${parts.join('')}`).href, false);
      for (const path of [first, second]) {
        expect(posix.resolve('/out', path)).toBe(`/out/${path}`);
        expect(path).not.toMatch(/[\\:*?"<>|\p{Cc}]|(^|\/)(\.|nul[./])/u);
        for (const name of path.split('/')) expect(Buffer.byteLength(name)).toBeLessThanOrEqual(214);
      }
    }),
    { seed: 1 },
  );
});
