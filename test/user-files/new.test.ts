import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { execute } from '../support/docs.js';
import { cli, jsonLines, root, site, tempDir } from '../support/harness.js';
import { html, json } from '../support/server.js';

const read = (...path) => readFileSync(join(...path), 'utf8');

test('a new project passes its test with no install, and takes more spiders', async () => {
  const parent = tempDir();
  const cwd = join(parent, 'mes données');
  expect((await cli(['new', 'mes données'], { cwd: parent })).stdout).toContain('cd "mes données"');
  expect(await execute(process.execPath, ['--test'], cwd)).toEqual({
    code: 0,
    output: expect.stringContaining('pass 1'),
  });
  expect(read(cwd, '.gitignore')).toContain('.render-crawl/');

  await cli(['new', 'café', '-t', 'api', '--url', "shop.example/it's$&"], { cwd });
  expect(read(cwd, 'spiders/café.ts')).toContain(String.raw`startUrls: ['https://shop.example/it\'s$&']`);
  expect((await cli(['list'], { cwd })).stdout).toMatch(/^café +spiders.café\.ts\nexample +spiders.example\.ts\n$/);
});

test('new replaces no file', async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'package.json'), '{}');
  expect((await cli(['new', '.'], { cwd })).stdout).toContain('package.json was there already');
  expect(read(cwd, 'package.json')).toBe('{}');
  for (const [args, message] of [
    [['.'], 'is a project already'],
    [['example', '-t', 'spa'], 'is already there'],
    [['../up', '-t', 'spa'], 'cannot name a spider'],
  ]) {
    expect(await cli(['new', ...args], { cwd })).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
});

describe('a template runs as it is made', () => {
  const photo = () =>
    sharp({ create: { width: 300, height: 200, channels: 3, background: 'red' } })
      .jpeg()
      .toBuffer();
  const cases = {
    basic: {
      routes: { '/': '<title>One</title><a rel=next href=/2>n</a>', '/2': '<title>Two</title><h1>B</h1>' },
      items: [{ title: 'One' }, { title: 'Two', headings: ['B'] }],
    },
    spa: {
      routes: {
        '/': `<body><script>document.body.innerHTML = '<h1>At ' + location.hash + '</h1><a href="#/cats">c</a>'</script>`,
      },
      items: [{ heading: 'At' }, { heading: 'At #/cats' }],
    },
    rules: {
      routes: {
        '/': '<a href=/list>l</a><a href=/cart>c</a>',
        '/list': '<a href=/product/1>p</a>',
        '/cart': '<a href=/product/2>p</a>',
        '/product/1': '<h1>Tea</h1><p class=price>€3.50</p>',
      },
      items: [{ name: 'Tea', price: { amount: 3.5 } }],
    },
    sitemap: {
      routes: {
        '/robots.txt': (_, res, url) => res.end(`Sitemap: ${url.origin}/map.xml`),
        '/map.xml': (_, res, url) => res.end(`<urlset><url><loc>${url.origin}/a</loc></url></urlset>`),
        '/a': '<title>A</title>',
      },
      items: [{ title: 'A' }],
    },
    api: {
      routes: {
        '/': (req, res) => json(res, { results: [{ by: req.headers.authorization }], next: '/2' }),
        '/2': (_, res) => json(res, [{ n: 2 }]),
      },
      items: [{ by: 'Bearer t0' }, { n: 2 }],
    },
    login: {
      routes: {
        '/': '<input name=q><form method=post action=/in><input name=u><input name=p type=password><button>Go</button></form>',
        '/in': async (req, res) => {
          const cookie = (await req.toArray()).join('') === 'u=ann&p=pw' ? 'who=ann' : 'who=nobody';
          res.writeHead(303, { location: '/home', 'set-cookie': cookie }).end();
        },
        '/home': '<h1>Home</h1><a rel=next href=/orders>o</a>',
        '/orders': (req, res) => html(res, `<h1>${req.headers.cookie}</h1>`),
      },
      items: [{ heading: 'Home' }, { heading: 'who=ann' }],
    },
    images: {
      routes: {
        '/': '<img src=/a.jpg>',
        '/a.jpg': async (_, res) => res.writeHead(200, { 'content-type': 'image/jpeg' }).end(await photo()),
      },
      items: [{ images: [{ width: 300, status: 'downloaded' }] }],
    },
  };

  test('and each has a case here', () => {
    expect(readdirSync(join(root, 'templates/spiders')).sort()).toEqual(
      Object.keys(cases)
        .map((kind) => `${kind}.ts`)
        .sort(),
    );
  });

  test.for(Object.keys(cases))('%s', async (kind) => {
    const cwd = tempDir();
    const s = await site(cases[kind].routes);
    await cli(['new', 'mine', '--template', kind, '--url', s.url()], { cwd });
    expect(read(cwd, 'mine.ts')).not.toContain('example.com');
    const env = { API_TOKEN: 't0', LOGIN_USER: 'ann', LOGIN_PASSWORD: 'pw' };
    const { code, stdout, stderr } = await cli(['run', 'mine', '-s', 'actionTimeout=30000'], { cwd, env });
    expect([code, jsonLines(stdout)], stderr).toMatchObject([0, cases[kind].items]);
  });
});

test('spiders are found by name, past helpers and broken files', async () => {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'spiders/deep'), { recursive: true });
  const spider = (name) => `export default { name: '${name}', start: () => [], parse() {} };`;
  const files = { 'deep/x.mjs': spider('shop'), 'a.ts': spider('twin'), 'b.ts': spider('twin') };
  Object.assign(files, { 'help.ts': 'export default { n: 1 };', 'bad.ts': 'oops oops', 'x.test.ts': 'throw 1' });
  for (const [file, source] of Object.entries(files)) writeFileSync(join(cwd, 'spiders', file), source);

  expect(await cli(['run', 'shop'], { cwd })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('shop finished'),
  });
  expect((await cli(['run', 'shpo'], { cwd })).stderr).toMatch(/Did you mean 'shop'.*\n.*bad\.ts/);
  expect((await cli(['run', 'twin'], { cwd })).stderr).toContain("are both named 'twin'");
  const { code, stdout, stderr } = await cli(['list'], { cwd });
  expect([code, stdout.match(/^\w+/gm)]).toEqual([2, ['shop', 'twin', 'twin']]);
  expect(stderr).toMatch(/^spiders.bad\.ts/);
});
