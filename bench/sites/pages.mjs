// What the sites answer. A reply is [content type, body, whether a browser may cache it].
import sharp from 'sharp';
import { bundle } from './bundle.mjs';
import { sites } from './catalog.mjs';
import { paragraphs, record, words } from './content.mjs';
import { marketAnswer } from './market/pages.mjs';

const json = (value) => ['application/json', JSON.stringify(value)];
const html = (body) => [
  'text/html; charset=utf-8',
  `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Site</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="/site.css"></head><body>${body}</body></html>`,
];

const noise = { type: 'gaussian', mean: 128, sigma: 12 };
const photo = await sharp({ create: { width: 400, height: 300, channels: 3, noise } })
  .jpeg()
  .toBuffer();
const style = `body { font: 16px/1.5 sans-serif; max-width: 960px; margin: auto }
.related { display: grid; grid-template-columns: repeat(4, 1fr); gap: 12px }`;
const files = new Map([
  ['/site.css', ['text/css', style]],
  ['/shop.js', ['text/javascript', bundle('shop/app.jsx')]],
]);

function article({ id, title, price, summary, related }) {
  const text = paragraphs(id, 100, 22).map((words, n) => `<div class="block"><p id="p${n}">${words}</p></div>`);
  const links = related.map(({ href, title }) => `<li><a href="${href}">${title}</a></li>`);
  return html(`<header>Journal</header><main><h1>${title}</h1><img src="/images/${id}.jpg" alt="">
<p class="price">${price}</p><p class="summary">${summary}</p>${text.join('\n')}
<ul class="related">${links.join('')}</ul></main>`);
}

export function answer(name, pages, path, port) {
  if (files.has(path)) return [...files.get(path), true];
  if (path.startsWith('/images/')) return ['image/jpeg', photo, true];
  if (name === 'market') return marketAnswer(pages, path, port);
  const [, kind, digits] = /^\/(\D+)\/(\d+)$/.exec(path) ?? [];
  const id = Number(digits);
  if (!(id < pages)) return undefined;
  const page = record(id, pages);
  const related = page.links.map((link) => ({ id: link, href: sites[name].path(link), title: words(link, 3) }));
  const kinds = {
    products: () => html('<div id="app"></div><script src="/shop.js"></script>'),
    articles: () => article({ ...page, related }),
    'api/products': () => json({ ...page, related, reviews: paragraphs(id, 8, 40) }),
  };
  return Object.hasOwn(kinds, kind) ? kinds[kind]() : undefined;
}
