import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright';
import { findBrowser } from 'render-crawl';
import { makeResponse } from 'render-crawl/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inertPage, savePage } from '../../dist/user-files/view.js';
import { cli, site, startCli, tempDir } from '../support/harness.js';

const APP = `<main></main><script>document.querySelector('main').innerHTML = '<h2>Dr' + 'awn</h2><p>Text.</p>'</script>`;

describe('fetch', () => {
  test('renders, and gives Markdown and a screenshot', async () => {
    const cwd = tempDir();
    const s = await site({ '/': APP });
    const { code, stdout } = await cli(['fetch', s.url().slice(7), '--markdown', '--screenshot', 'out/a.png'], { cwd });
    expect([code, stdout]).toEqual([0, expect.stringContaining('# Drawn')]);
    expect(readFileSync(join(cwd, 'out/a.png'), 'latin1').slice(1, 4)).toBe('PNG');
  });

  test("gives a pipe the very body, and writes none of the project's feeds", async () => {
    const cwd = tempDir();
    writeFileSync(join(cwd, 'render-crawl.config.ts'), "export default { feeds: 'items.json', incremental: true };");
    const s = await site({ '/': APP });
    expect(await cli(['fetch', s.url(), '--no-render'], { cwd })).toEqual({ code: 0, stdout: APP, stderr: '' });
    expect([existsSync(join(cwd, 'items.json')), existsSync(join(cwd, '.render-crawl'))]).toEqual([false, false]);
  });

  test('exits with 1 for an error status, and for a page that robots.txt forbids', async () => {
    const s = await site({ '/robots.txt': (_, res) => res.end('User-agent: *\nDisallow: /private') });
    const gone = await cli(['fetch', s.url('/gone'), '--no-render', '--headers']);
    expect([gone.code, gone.stdout]).toEqual([1, expect.stringMatching(/^404 http.*\n(.*\n)*date: /)]);
    const refused = await cli(['fetch', s.url('/private'), '--no-render']);
    expect([refused.code, refused.stderr, s.hits('/private')]).toEqual([1, expect.stringContaining('robots'), 0]);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGHUP', 129],
  ])('ends at once on %s', async (signal, code) => {
    const s = await site({ '/': () => {} });
    const { child, done } = startCli(['fetch', s.url(), '--no-render', '-s', 'timeout=600000']);
    await expect.poll(() => s.hits('/'), { timeout: 60_000 }).toBe(1);
    child.kill(signal);
    expect(await done).toMatchObject({ code, stderr: `Stopped by ${signal}.\n` });
  });
});

describe('view', () => {
  test('saves a page that keeps its looks, and runs nothing', async () => {
    const page = `<!doctype html><html><head><meta charset=windows-1252><META HTTP-EQUIV = refresh content="0;url=/ran">
      <link rel=stylesheet href=look.css><script src=/ran></script><script>fetch('/ran')</script></head>
      <body onload="fetch('/ran')"><h1>café</h1><iframe src=/ran></iframe><object data=/ran></object>
      <iframe srcdoc="<script>fetch('/ran')</script><meta http-&#101;quiv=refresh content='0;url=/ran'>"></iframe>
      <a href="javascript:fetch('/ran')">a</a>`;
    const s = await site({
      '/in/look.css': (_, res) => res.writeHead(200, { 'content-type': 'text/css' }).end('h1 { color: rgb(1, 2, 3) }'),
    });
    const file = await savePage(makeResponse(page, { url: s.url('/in/') }), tempDir());

    const browser = await chromium.launch({ executablePath: (await findBrowser()).executable });
    onTestFinished(() => browser.close());
    const tab = await browser.newPage();
    await tab.goto(pathToFileURL(file).href, { waitUntil: 'networkidle' });
    await tab.click('a');
    const seen = await tab.$eval('h1', (h1) => [h1.textContent, getComputedStyle(h1).color, document.compatMode]);
    expect([seen, s.hits('/ran')]).toEqual([['café', 'rgb(1, 2, 3)', 'CSS1Compat'], 0]);
  });

  test('hands the saved page to the program in BROWSER, or says that it cannot', async () => {
    const s = await site({ '/': '<h1>Seen</h1>' });
    const cwd = tempDir();
    const program = join(cwd, 'my browser');
    writeFileSync(program, '#!/bin/sh\necho "$1" > opened', { mode: 0o755 });
    const { stdout } = await cli(['view', s.url(), '--no-render'], { cwd, env: { BROWSER: program } });
    expect(readFileSync(stdout.trim(), 'utf8')).toContain('<h1>Seen</h1>');
    const opened = () => readFileSync(join(cwd, 'opened'), 'utf8');
    await expect.poll(opened, { timeout: 60_000 }).toBe(`${pathToFileURL(stdout.trim())}\n`);
    const { stderr } = await cli(['view', s.url(), '--no-render'], { env: { BROWSER: 'no-such-program' } });
    expect(stderr).toContain('Open that file yourself');
  });

  test('shows JSON as text, and an SVG as a picture', () => {
    expect(inertPage(makeResponse({ a: '<b>' }))).toContain('&#60;b&#62;');
    const headers = { 'content-type': 'image/svg+xml' };
    expect(inertPage(makeResponse('<svg onload=""/>', { headers }))).toMatch(
      /<img src="data:image\/svg\+xml;base64,[^"]+">$/,
    );
  });
});

describe('parse', () => {
  async function parse(...args) {
    const cwd = tempDir();
    const s = await site({ '/': '<h1>Rex\u001b[2J</h1><a href=/next>n</a>' });
    writeFileSync(
      join(cwd, 'pets.ts'),
      `export default { name: 'pets', settings: { render: false }, parse() { null.x; },
        pipelines: [{ name: 'mark', process: (item) => ({ ...item, marked: true }) }],
        contracts: [{ url: '${s.url('/sample')}', callback: 'pet', meta: { a: 1 } }],
        *pet(r) { yield { name: r.css('h1').text(), ...r.meta }; yield* r.followAll('a', { callback: 'pet' }); } };`,
    );
    const result = await cli(['parse', 'pets', s.url(), ...args], { cwd });
    expect(s.hits('/next')).toBe(0);
    return { ...result, next: s.url('/next') };
  }

  test("shows one callback's items and requests, with its contract's options, and follows nothing", async () => {
    const { code, stdout, next } = await parse('-c', 'pet', '--meta', '{"b":2}');
    expect(stdout).toContain(`1 item\n  { name: 'Rex\\x1B[2J', a: 1, b: 2 }\n\n1 request\n  pet  GET  ${next}\n`);
    expect(code).toBe(0);
  });

  test('runs the pipelines when asked, and prints JSON', async () => {
    const { stdout, next } = await parse('-c', 'pet', '--pipelines', '--json');
    expect(JSON.parse(stdout)).toMatchObject({ status: 200, items: [{ marked: true }], requests: [{ url: next }] });
  });

  test('points to the line that threw, and to the callback that was meant', async () => {
    expect(await parse()).toMatchObject({ code: 1, stdout: expect.stringMatching(/TypeError.*\n.*pets\.ts:1:/) });
    expect(await parse('-c', 'pets')).toMatchObject({ code: 2, stderr: expect.stringContaining("Did you mean 'pet'") });
  });
});
