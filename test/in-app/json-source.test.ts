import { text } from 'node:stream/consumers';
import { defineSpider, paginate } from 'render-crawl';
import { expect, test } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { html, json } from '../support/server.js';

async function notesOf(draw: string) {
  const server = await site({
    '/pet': `<h1></h1><p></p><script>
      Promise.all(['/api/menu', '/api/pets' + location.search + '&token=secret'].map(async (url) => (await fetch(url)).json()))
        .then(([menu, pet]) => { const [h1, p] = document.querySelectorAll('h1, p'); ${draw} });</script>`,
    '/api/menu': (_req, res) => json(res, ['Cats', 'Dogs']),
    '/api/pets': (_req, res, url) => json(res, { name: `Fluffy the ${url.searchParams.get('id')}`, price: 12.5 }),
  });
  const spider = defineSpider({
    name: 'pets',
    startUrls: ['first', 'second', 'third'].map((id) => server.url(`/pet?id=${id}`)),
    parse: (response) => ({ url: response.url, name: response.css('h1').text(), price: response.css('p').text() }),
  });
  const { notes, items } = await crawlAll(spider, { settings: { robots: false, browser: { pages: 1 } } });
  expect(items).toHaveLength(3);
  return notes.join('\n').replace(server.origin, '');
}

test("the summary names the endpoint that the items come from, without its query's values", async () => {
  const notes = await notesOf("h1.textContent = pet.name; p.textContent = '$' + pet.price.toFixed(2)");
  expect(notes).toContain('one JSON endpoint, such as GET /api/pets?id=…&token=….');
});

test('it names none when the items are not in the JSON that the page fetches', async () => {
  expect(await notesOf("h1.textContent = 'Rex'; p.textContent = menu[0]")).not.toContain('JSON');
});

test.each([
  ['a plain request', "'/api?page=' + at", []],
  [
    'a POST with a header',
    "'/api', { method: 'POST', headers: { 'x-shop': 'north', 'content-type': 'application/json' }, body: JSON.stringify({ page: at }) }",
    [],
  ],
  ['a token', "'/api?page=' + at, { headers: { authorization: 'Bearer ' + token } }", []],
  ['a token, under paginate', "'/api?page=' + at, { headers: { authorization: 'Bearer ' + token } }", [paginate('a')]],
])('its code works when pasted, and shows no secret: %s', async (_name, call, actions) => {
  const pets = (page) => ['Tom', 'Luna', 'Milo'].map((name) => ({ name: `${name} of litter ${page}` }));
  let token = 1234567890123;
  let first;
  const server = await site({
    '/': (_req, res) =>
      html(
        res,
        `<ul></ul><a onclick="show(1); this.remove()">Next</a><script>const token = 't${++token}';
        const show = async (at) => document.querySelector('ul').innerHTML = (await (await fetch(${call})).json()).map(({ name }) => '<li>' + name).join('');
        show(0)</script>`,
      ),
    '/api': async (req, res, url) => {
      const { authorization = `Bearer t${token}`, 'x-shop': shop, 'content-type': type } = req.headers;
      const body = await text(req);
      const shape = JSON.stringify([req.method, shop, type, 'authorization' in req.headers]);
      first ??= shape;
      if (shape !== first || authorization !== `Bearer t${token}`) return json(res, 'refused', 400);
      json(res, pets(body ? JSON.parse(body).page : url.searchParams.get('page')));
    },
  });
  const spider = { name: 'pets', startUrls: [server.url()], actions };
  const parse = (response) => response.css('li').map((row) => ({ name: row.text() }));
  const { notes } = await crawlAll({ ...spider, parse });
  const [, code] = /parse\(response, crawl\): (.*)/.exec(notes.join('\n'));
  expect(code).not.toContain(token);
  const pasted = new Function(
    `return async function* (response, crawl) { ${code} if (!response.step) yield* data; }`,
  )();
  expect((await crawlAll({ ...spider, parse: pasted })).items).toEqual(pets(0));
});
