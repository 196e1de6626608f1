import { expect, test } from 'vitest';
import { report } from '../../dist/scrape/report.js';
import { each, NAMES, page, scrapeHtml } from './support.js';

const usd = (amount) => ({ amount, currency: 'USD' });
const url = (path) => `https://shop.example${path}`;
const card = (name, at) =>
  `<div class="card"><a href="/p/${at}"><img src="/i/${at}.jpg"></a><h3 class="card-title"><a href="/p/${at}">${name}</a></h3>
   <span class="price">$${at + 10}.50</span><button>Add to cart</button></div>`;
const CARD = { title: 'Ash chair', price: usd(11.5), url: url('/p/1'), image: url('/i/1.jpg') };
const table = (head, row) => `<table id=stock><thead><tr>${head}</tr></thead><tbody>${each(row)}</tbody></table>`;

test.for([
  ['cards', each(card), '.card', CARD],
  [
    'cards in rows of three',
    each(
      (from) =>
        `<div class=row>${each((name, at) => `<div class=col-md-4>${card(name, from + at)}</div>`, NAMES.slice(from, from + 3))}</div>`,
      [0, 3],
    ),
    '.card',
    CARD,
  ],
  [
    'cards with an advertisement',
    `<ul class=results>${each((name, at) => `<li>${card(name, at)}</li>${at === 2 ? '<li class=ad><em>Fly to Rome</em></li>' : ''}`)}</ul>`,
    '.card',
    CARD,
  ],
  [
    'generated classes',
    `<div id=shelf>${each((name, at) => `<div class="css-1x2y3z"><h2 class="sc-bdVaJa kXyZab">${name}</h2><div class="Tile_maker__x8Yz1">Maker ${at}</div></div>`)}</div>`,
    '#shelf > div',
    { title: 'Ash chair', maker: 'Maker 1' },
  ],
  [
    'labels that some rows lack',
    each(
      (name, at) =>
        `<article class=pet><h2>${name}</h2><dl>${at % 2 ? '' : `<dt>Age</dt><dd>${at} years</dd>`}<dt>Coat colour</dt><dd>Grey ${at}</dd></dl><p>Code: A${at}</p></article>`,
    ),
    '.pet',
    { title: 'Ash chair', coatColour: 'Grey 1', code: 'A1' },
  ],
  [
    'microdata, a sale price, a date and tags',
    each(
      (name, at) => `<div itemscope itemtype="https://schema.org/Product"><b itemprop=name>${name}</b>
      <p class=cost>${at % 2 ? '<del>$99</del> ' : ''}<span>$${at + 10}</span></p><time datetime="2024-03-0${at + 1}">${at} days ago</time>
      <div class=tags>${each((tag) => `<span class=tag>${tag}</span>`, ['new', 'wood', 'sale'].slice(0, 1 + (at % 3)))}</div></div>`,
    ),
    '[itemtype="https://schema.org/Product"]',
    { name: 'Ash chair', cost: usd(11), date: '2024-03-02', tags: ['new', 'wood'] },
  ],
  [
    'a table',
    table(
      '<th>Name<th>Unit price<th>Added<th>Zip<th>',
      (name, at) =>
        `<tr><td><a href=/p/${at}>${name}</a><td>€${at},50<td>${at + 11}/03/2024<td>0123${at}<td><button>Edit</button>`,
    ),
    '#stock tbody > tr',
    {
      Name: 'Ash chair',
      'Unit price': { amount: 1.5, currency: 'EUR' },
      Added: '2024-03-12',
      Zip: '01231',
      url: url('/p/1'),
    },
  ],
  [
    'a table with spans, and dates that could be read two ways',
    table(
      '<th>Room<th>Name<th>Added',
      (name, at) => `<tr>${at % 2 ? '' : `<td rowspan=2>Room ${at}`}<td>${name}<td>0${at + 1}/03/2024`,
    ),
    '#stock tbody > tr',
    { Room: 'Room 0', Name: 'Ash chair', Added: '02/03/2024' },
  ],
  [
    'records of two rows each',
    `<table>${each((name, at) => `<tr class=story><td class=title><a href=/p/${at}>${name}</a></tr><tr><td><span class=score>${at} points</span> <a class=user href=/u/${at}>ann${at}</a></tr><tr class=spacer></tr>`)}</table>`,
    '.story',
    { title: 'Ash chair', score: '1 points', user: 'ann1', url: url('/p/1'), userUrl: url('/u/1') },
  ],
  [
    'a heading row of divs',
    `<div class=people><div class="line header"><div>Name</div><div>Home town</div></div>${each((name, at) => `<div class=line><div>${name}</div><div>Town ${at}</div></div>`)}</div>`,
    '.line:not(.header)',
    { name: 'Ash chair', homeTown: 'Town 1' },
  ],
  [
    'search results with marks and lazy images',
    `<ol class=hits>${each((name, at) => `<li><img src="data:," data-src="/i/${at}.jpg"><h3><a href=/p/${at}><mark>${name.replace(' ', '</mark> ')}</a></h3><p class=snippet>Made of <em>wood</em> in ${1990 + at}.</p></li>`)}</ol>`,
    '.hits > li',
    { title: 'Ash chair', snippet: 'Made of wood in 1991.', url: url('/p/1'), image: url('/i/1.jpg') },
  ],
  [
    'a price in parts, and a title that is cut short',
    each(
      (name, at) => `<div class=ware><h3><a href=/p/${at} title="${name}">${name.slice(0, 5)}…</a></h3>
      <span class=price>${at % 2 ? '' : '<del><i>$</i>99</del> '}<b><span class=sign>$</span>${at + 10}</b></span></div>`,
    ),
    '.ware',
    { title: 'Ash chair', price: usd(11), url: url('/p/1') },
  ],
  [
    "a restaurant's menu",
    `<div class=menu>${each((name, at) => `<div class=menu-item><span class=dish>${name} <span class=badge>No. ${at}</span></span><span>$${at}</span></div>`)}</div>`,
    '.menu-item',
    { dish: 'Ash chair', badge: 'No. 1', price: usd(1) },
  ],
])('the list of a page with %s', async ([, content, rows, second]) => {
  const { list, records } = await scrapeHtml(page(content));
  expect({ rows: list.rows, count: records.length, second: records[1] }).toEqual({ rows, count: NAMES.length, second });
  expect(JSON.stringify(list)).not.toMatch(/css-|sc-|kXyZab|x8Yz1/);
});

test('JSON-LD names the fields that have its values', async () => {
  const itemListElement = NAMES.map((name, at) => ({ '@type': 'Product', name, brand: { name: `Maker ${at}` } }));
  const head = `<script type=application/ld+json>${JSON.stringify({ '@type': 'ItemList', itemListElement })}</script>`;
  const { records } = await scrapeHtml(
    page(
      each((name, at) => `<div><h2>${name}</h2><p>Maker ${at}</p></div>`),
      head,
    ),
  );
  expect(records[0]).toEqual({ name: 'Oak table', brand: 'Maker 0' });
});

const rivals = page(
  `<section class=featured>${each(card, ['Gold cot', 'Iron rack', 'Jade tray'])}</section><section class=stock>${each(card)}</section>
   <div class=news>${each((name, at) => `<div class=post><h4>${name} opens</h4><p>On day ${at}</p></div>`, ['Leeds', 'Graz', 'Brno'])}</div>`,
);

test('of several lists it takes the main one, and says how to take each other', async () => {
  const found = await scrapeHtml(rivals);
  expect(found.records.map(({ title }) => title)).toEqual(NAMES);
  expect(report(found)).toMatch(/Took the list at \.stock \.card.*--list 2 +3 rows at \.post, such as "Leeds opens/s);
  for (const list of ['2', '.post', '.news'])
    expect((await scrapeHtml(rivals, { list })).records[0].title).toBe('Leeds opens');
  await expect(scrapeHtml(rivals, { list: '9' })).rejects.toThrow('--list 9 names no list');
});

test('examples pick the list and name its fields', async () => {
  const { records } = await scrapeHtml(rivals, { examples: { item: 'iron  RACK', cost: '11.5' } });
  expect(records.map(({ item, cost }) => [item, cost.amount])).toEqual([
    ['Gold cot', 10.5],
    ['Iron rack', 11.5],
    ['Jade tray', 12.5],
  ]);
  await expect(scrapeHtml(rivals, { examples: { item: 'Iron rack', cost: '7' } })).rejects.toThrow('shows cost="7"');
});

const prose = `<article><h1>On wood</h1>${each((name) => `<h2>${name}</h2><p>Of the ${name} there is <a href=/x>much</a> to say.</p><p>And more of the ${name}.</p>`)}</article>`;

test.for([
  ['an article', page(prose)],
  [
    'only menus',
    page('<h1>Welcome</h1>', '<meta property=og:type content=website><meta property=og:title content=Shop>'),
  ],
  ['a form', page(`<form>${each((name) => `<div class=field><label>${name}</label><input></div>`)}</form>`)],
  ['no results', page('<table><tr><th>Name<th>Price<tr><td colspan=2>No data</table>')],
])('%s gives no record', async ([, html]) => {
  await expect(scrapeHtml(html)).rejects.toThrow('Found no list');
});

test('the page of one thing gives its structured data, and not the related things', async () => {
  const related = `<h2>You may also like</h2><div>${each(card)}</div>`;
  const product = {
    '@type': 'Product',
    name: 'Yew box',
    brand: { '@type': 'Brand', name: 'Acme' },
    offers: [{ price: 9, priceCurrency: 'EUR' }],
  };
  const head = `<script type=application/ld+json>${JSON.stringify([{ '@type': 'WebSite', name: 'Shop' }, product])}</script>`;
  expect((await scrapeHtml(page(`<h1>Yew box</h1>${related}`, head))).records).toEqual([
    { name: 'Yew box', brand: 'Acme', price: 9, priceCurrency: 'EUR' },
  ]);
  const micro =
    '<div itemscope itemtype=https://schema.org/Book><h1 itemprop=name>Yew</h1><meta itemprop=isbn content=123><p itemprop=author itemscope><b itemprop=name>Ann</b></p></div>';
  expect((await scrapeHtml(page(micro + related))).records).toEqual([{ name: 'Yew', isbn: '123', author: 'Ann' }]);
  const shown = page(`<h1>Yew box</h1><p class=price>$9</p>${related}`);
  expect((await scrapeHtml(shown, { examples: { name: 'Yew box', price: '9' } })).records).toEqual([
    { name: 'Yew box', price: usd(9) },
  ]);
});
