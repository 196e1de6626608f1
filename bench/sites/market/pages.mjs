import { readFileSync } from 'node:fs';
import { bundle } from '../bundle.mjs';
import { paragraphs, record, words } from '../content.mjs';
import { HOSTS, thirdParty } from './third-parties.mjs';

const IMAGES_A_PAGE = 30;

const renderer = Buffer.from(bundle('market/render.jsx', { format: 'esm' })).toString('base64');
const { render } = await import(`data:text/javascript;base64,${renderer}`);
const font = (name) =>
  readFileSync(new URL(`../../../node_modules/pdfjs-dist/standard_fonts/LiberationSans-${name}.ttf`, import.meta.url));
const style = `@font-face { font-family: Text; src: url(/text.ttf) } @font-face { font-family: Head; src: url(/head.ttf) }
body { font: 16px/1.5 Text; max-width: 1100px; margin: auto } h1 { font-family: Head }
header ul, .gallery, .related { display: flex; flex-wrap: wrap; gap: 12px; list-style: none }`;
const files = new Map([
  ['/market.css', ['text/css', style]],
  ['/market.js', ['text/javascript', bundle('market/client.jsx')]],
  ['/text.ttf', ['font/ttf', font('Regular')]],
  ['/head.ttf', ['font/ttf', font('Bold')]],
]);

function page({ id, title, summary, stock, links }, port) {
  const related = links.map((to) => ({ href: `/items/${to}`, title: words(to, 3), image: `/images/${to}-0.jpg` }));
  const images = Array.from({ length: IMAGES_A_PAGE - related.length }, (_, n) => `/images/${id}-${n}.jpg`);
  const texts = { menu: paragraphs(0, 30, 2), reviews: paragraphs(id, 20, 40) };
  const product = { id, title, summary, stock, related, images, ...texts };
  return `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>${title}</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="/market.css"><script defer src="/market.js"></script>
<script async src="https://${HOSTS.tags}:${port}/tags.js"></script></head><body><div id="app">${render(product)}</div>
<script id="data" type="application/json">${JSON.stringify(product)}</script></body></html>`;
}

export function marketAnswer(pages, path, port) {
  if (files.has(path)) return [...files.get(path), true];
  const [, kind, id] = /^\/(items|api\/prices)\/(\d+)$/.exec(path) ?? [];
  if (!(Number(id) < pages)) return thirdParty(path, port);
  const product = record(Number(id), pages);
  if (kind === 'items') return ['text/html; charset=utf-8', page(product, port)];
  return ['application/json', JSON.stringify(product.price)];
}
