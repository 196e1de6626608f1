// Builds two documentation sites from the Markdown in docs/ (or the folder given), saves each with `render-crawl pages`,
// and compares the result with the source. MkDocs must be on PATH, or named by MKDOCS; conda-forge and Debian have it.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { load } from 'cheerio';
import mime from 'mime';

const root = fileURLToPath(new URL('..', import.meta.url));
const source = process.argv[2] ?? join(root, 'docs');
const docsify = join(root, 'node_modules/docsify');
const { marked } = await import(pathToFileURL(createRequire(join(docsify, 'package.json')).resolve('marked')));
const exec = promisify(execFile);
const work = mkdtempSync(join(tmpdir(), 'render-crawl-pages-'));
const names = readdirSync(source).flatMap((file) => /^(.+)\.md$/.exec(file)?.[1] ?? []);
const HOME = '# Manual\n\nChoose a topic in the menu.\n';

const generators = {
  docsify(site) {
    cpSync(source, site, { recursive: true });
    cpSync(join(docsify, 'dist/docsify.min.js'), join(site, 'docsify.js'));
    cpSync(join(docsify, 'dist/themes/core.min.css'), join(site, 'core.css'));
    writeFileSync(join(site, 'README.md'), HOME);
    writeFileSync(join(site, '_sidebar.md'), names.map((name) => `- [${name}](${name}.md)`).join('\n'));
    writeFileSync(
      join(site, 'index.html'),
      `<!doctype html><meta charset=utf-8><link rel=stylesheet href=core.css><div id=app></div>
      <script>window.$docsify = { name: 'Manual', loadSidebar: true, subMaxLevel: 2 }</script><script src=docsify.js></script>`,
    );
    return (name) => `${name}.md`;
  },
  async mkdocs(site, url) {
    const config = join(work, 'mkdocs.yml');
    cpSync(source, join(work, 'docs'), { recursive: true });
    writeFileSync(join(work, 'docs/index.md'), HOME);
    writeFileSync(config, `site_name: Manual\nsite_url: ${url}\ntheme: { name: mkdocs, highlightjs: false }\n`);
    await exec(process.env.MKDOCS ?? 'mkdocs', ['build', '-q', '-f', config, '-d', site]);
    return (name) => `${name}/index.md`;
  },
};

/** The policy keeps a generator's pages from asking any other host for a font or a script. */
async function serve(folder) {
  const server = createServer(async (req, res) => {
    const path = new URL(req.url, 'http://site').pathname.replace(/\/$/, '/index.html');
    const body = await readFile(join(folder, path)).catch(() => undefined);
    res.setHeader('content-security-policy', "default-src 'self' 'unsafe-inline' 'unsafe-eval' data:");
    res.writeHead(body ? 200 : 404, { 'content-type': mime.getType(path) ?? 'text/plain' }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close() };
}

/** What a reader of a Markdown file sees, by kind. `pageAt` names the page that a link leads to. */
function partsOf(file, pageAt) {
  const $ = load(marked.parse(readFileSync(file, 'utf8').replace(/^---\n.*?\n---\n/s, '')));
  const texts = (selector) =>
    $(selector)
      .toArray()
      .map((one) => $(one).text().replace(/\s+/g, ' ').trim())
      .filter(Boolean);
  return {
    headings: texts('h1, h2, h3, h4, h5, h6'),
    text: texts('p, li:not(:has(p))'),
    cells: texts('th, td'),
    code: $('pre')
      .toArray()
      .map((one) => $(one).text().trimEnd()),
    links: $('a[href]')
      .toArray()
      .flatMap(({ attribs }) => {
        const { protocol, pathname, hash } = new URL(attribs.href, pathToFileURL(file));
        const page = protocol === 'file:' && pageAt(fileURLToPath(`file://${pathname}`));
        return page ? page + hash : [];
      }),
  };
}

/** Those of `parts` that `others` lacks, counting repeats. */
function lacking(parts, others) {
  const left = [...others];
  return parts.filter((part) => !left.includes(part) || !left.splice(left.indexOf(part), 1));
}

try {
  for (const [generator, build] of Object.entries(generators)) {
    const [site, out] = [join(work, generator), join(work, `${generator}-out`)];
    mkdirSync(site);
    const server = await serve(site);
    const pathOf = await build(site, server.url);
    const command = [join(root, 'dist/cli/main.js'), 'pages', server.url, '--out', out];
    const { stdout } = await exec(process.execPath, command, { cwd: work }).finally(server.close);
    console.log(`${generator}: ${names.length} pages and a home page. ${stdout.replace(`${out}: `, 'Files: ').trim()}`);
    const totals = {};
    for (const name of names) {
      const wanted = partsOf(join(source, `${name}.md`), (to) => names.find((one) => to === join(source, `${one}.md`)));
      const got = partsOf(join(out, pathOf(name)), (to) => names.find((one) => to === join(out, pathOf(one))));
      for (const kind of Object.keys(wanted)) {
        const [lost, added] = [lacking(wanted[kind], got[kind]), lacking(got[kind], wanted[kind])];
        totals[kind] ??= { source: 0, same: 0, added: 0 };
        totals[kind].source += wanted[kind].length;
        totals[kind].same += wanted[kind].length - lost.length;
        totals[kind].added += added.length;
        for (const part of lost) console.log(`  - ${name}, ${kind}: ${JSON.stringify(part.slice(0, 200))}`);
        for (const part of added) console.log(`  + ${name}, ${kind}: ${JSON.stringify(part.slice(0, 200))}`);
      }
    }
    console.table(totals);
  }
} finally {
  rmSync(work, { recursive: true, force: true });
}
