import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { valueCode } from '../../dist/scrape/write/code.js';
import { cli, jsonLines, site, tempDir } from '../support/harness.js';
import { json } from '../support/server.js';
import { each, NAMES, page } from './support.js';

const ALL = [...NAMES, "Bob's `tray` \\", 'Yew box'];
const titles = ({ stdout }) => jsonLines(stdout).map(({ title }) => title);
const html = (make) => (_req, res, url) => res.writeHead(200, { 'content-type': 'text/html' }).end(make(url));

test('a list of linked pages with details is saved as a spider, whose check finds the fields after a redesign', async () => {
  const number = (name) => ALL.indexOf(name);
  let card = (name) =>
    `<div class=card><h3><a href=/p?id=${number(name)}>${name}</a></h3><p class=price>$${10 + number(name)}</p></div>`;
  const s = await site({
    '/robots.txt': 'User-agent: *\nDisallow: /p?id=7',
    // Past its end, it gives its last page again.
    '/': html(({ searchParams }) => {
      const at = Number(searchParams.get('page') ?? 1);
      return page(
        `${each(card, at === 1 ? ALL.slice(0, 5) : ALL.slice(5))}<a class=next href="?page=${at + 1}">Next</a>`,
      );
    }),
    '/p': html(({ searchParams }) =>
      page(`<h1>${ALL[searchParams.get('id')]}</h1><dl><dt>Weight<dd>${searchParams.get('id')} kg</dl>`),
    ),
  });
  const cwd = tempDir();
  const scraped = await cli(['scrape', s.url(), '--example', 'name=Ash chair', '--details', '--save', 'shop.ts'], {
    cwd,
  });
  const expected = ALL.map((name, at) => ({
    name,
    price: { amount: 10 + at, currency: 'USD' },
    url: s.url(`/p?id=${at}`),
    weight: at === 7 ? undefined : `${at} kg`,
  }));
  expect(
    jsonLines(scraped.stdout).sort((a, b) => a.price.amount - b.price.amount),
    scraped.stderr,
  ).toEqual(expected);
  expect(readFileSync(join(cwd, 'shop.ts'), 'utf8')).toContain("price: field('.price').price(),");
  expect(await cli(['check', 'shop.ts'], { cwd })).toMatchObject({ code: 0 });

  card = (name) =>
    `<article class=tile><b class=cost>$${10 + number(name)}</b><a class=label href=/p?id=${number(name)}>${name}</a></article>`;
  const { code, stdout } = await cli(['check', 'shop.ts'], { cwd });
  expect(code).toBe(1);
  expect(stdout).toMatch(/rows '\.tile', at:\s+name: '\.label'\s+price: field\('\.cost'\)\.price\(\)/);
});

test('a Next button under a cookie dialog is all that is clicked, and --api reads the same records', async () => {
  const clicks = [];
  const s = await site({
    '/': page(`<div id=list></div><button id=buy>Buy</button><button id=next>Next</button>
      <div style="position:fixed;inset:0">We use cookies <button id=yes>Accept</button></div><script>
      let at = 0;
      async function turn() {
        const { items, more } = await (await fetch('/api?page=' + ++at)).json();
        list.innerHTML = items.map(({ title, shelf }) => '<div class=hit><h3>' + title + '</h3><p>' + shelf + '</p></div>').join('');
        next.disabled = !more;
      }
      turn();
      addEventListener('click', ({ target }) => (target === next ? turn() : fetch('/clicked?' + target.id)));</script>`),
    '/api': (_req, res, { searchParams }) => {
      const end = 3 * Number(searchParams.get('page'));
      json(res, {
        items: ALL.slice(end - 3, end).map((title) => ({ title, shelf: `By the ${title}` })),
        more: end < ALL.length,
      });
    },
    '/clicked': (_req, res, url) => json(res, clicks.push(url.search)),
  });
  const limited = await cli(['scrape', s.url(), '--max-pages', '2']);
  expect(titles(limited), limited.stderr).toEqual(ALL.slice(0, 6));
  expect(limited.stderr).toContain('Add --api');
  expect(titles(await cli(['scrape', s.url(), '--api']))).toEqual(ALL);
  expect(clicks).toEqual([]);
});

test.for([
  [['--example', 'Oak table'], '--example takes field=value'],
  [['--save', 'spider.txt'], 'End spider.txt in .ts'],
  [['--max-pages', '0'], 'Give a whole number'],
])('%s is refused before any request', async ([flags, message]) => {
  const s = await site({ '/': () => expect.unreachable() });
  expect(await cli(['scrape', s.url(), ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("a page's text stays text in the spider", () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom("'+x+'", '\\', '\u2028', '__proto__', '`', '\n'),
  );
  const record = fc.array(fc.tuple(text, fc.oneof(text, fc.array(text)))).map(Object.fromEntries);
  fc.assert(
    fc.property(record, (value) => {
      expect(JSON.stringify(new Function(`return ${valueCode(value)}`)())).toBe(JSON.stringify(value));
    }),
    { seed: 23 },
  );
});
