// A messy single-page gallery made of ../shared/photos: every way of embedding an image, near duplicates, icons
// and broken files. No URL tells what an image shows.
import { once } from 'node:events';
import { createServer } from 'node:http';
import sharp from 'sharp';

const BLANK = 'data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==';
const PER_PAGE = 50;

const SCRIPT = `
const lazily = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    lazily.unobserve(target);
    const loader = new Image();
    loader.onload = () => { target.src = loader.src; };
    loader.src = atob(target.dataset.key);
  }
});
for (const image of document.querySelectorAll('[data-key]')) lazily.observe(image);
for (const image of document.querySelectorAll('[data-bytes]')) {
  fetch(atob(image.dataset.bytes)).then((got) => got.blob()).then((blob) => {
    image.onload = () => URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(blob);
  });
}
const list = document.querySelector('#list');
const rows = JSON.parse(atob(list.dataset.rows));
list.style.height = rows.length * 700 + 'px';
const nodes = rows.slice(0, 3).map(() => list.appendChild(new Image(300, 300)));
function draw() {
  const first = Math.max(0, Math.min(rows.length - nodes.length, Math.floor(-list.getBoundingClientRect().top / 700)));
  nodes.forEach((node, i) => {
    node.src = rows[first + i];
    node.style = 'position:absolute;top:' + (first + i) * 700 + 'px';
  });
}
addEventListener('scroll', draw);
draw();`;

/** Each returns an image's HTML. `url` is its best size; `small()` makes a lesser one, which nobody should fetch. */
export const EMBEDDINGS = {
  src: ({ url }) => `<figure><img src="${url}" alt="A photo"><figcaption>A caption</figcaption></figure>`,
  srcset: async ({ url, small }) => `<img src="${await small()}" srcset="${url} 500w, ${await small()} 120w">`,
  picture: async ({ url, small }) => `<picture><source srcset="${url} 500w"><img src="${await small()}"></picture>`,
  dataSrc: ({ url }) => `<img src="${BLANK}" data-src="${url}">`,
  onload: ({ url }) => `<img src="${BLANK}" data-key="${btoa(url)}">`,
  inlineStyle: ({ url }) => `<div class="box" style="background-image:url(${url})"></div>`,
  styleSheet({ url, page }) {
    page.css.push(`.b${page.css.length} { background: url(..${url}) center / cover }`);
    return `<div class="box b${page.css.length - 1}"></div>`;
  },
  openGraph({ url, page }) {
    page.head.push(`<meta property="og:image" content="${url}">`);
    return '';
  },
  poster: ({ url }) => `<video class="box" poster="${url}"></video>`,
  link: async ({ url, small }) => `<a href="${url}"><img src="${await small()}"></a>`,
  dataUrl: ({ bytes, number }) => `<img alt="#${number}" src="data:image/jpeg;base64,${bytes.toString('base64')}">`,
  blob: ({ url, number }) => `<img alt="#${number}" data-bytes="${btoa(url)}">`,
  recycled({ url, page }) {
    page.rows.push(url);
    return '';
  },
  cdn: ({ url, cdn }) => `<img src="${cdn}${url}">`,
};

/** Each turns a photo into a near duplicate of it. */
const COPIES = [
  (image) => image.resize({ width: 240, withoutEnlargement: true }).jpeg({ quality: 75 }),
  (image) => image.jpeg({ quality: 30 }),
  (image) => image.resize({ width: 320, withoutEnlargement: true }).webp({ quality: 60, effort: 0 }),
  (image) => image.resize({ width: 160, withoutEnlargement: true }).png(),
];

/**
 * Serves `photos`, a list of JPEGs, with a near duplicate of each that `copied(number)` picks.
 * `identify(row)` tells which of them a row of the dataset is.
 */
export async function serveMessySite(photos, copied) {
  const files = new Map();
  const hits = new Map();
  const listen = async () => {
    const server = createServer(({ url }, res) => {
      hits.set(url, (hits.get(url) ?? 0) + 1);
      const file = files.get(url);
      if (file) res.writeHead(200, { 'content-type': file.type ?? 'image/jpeg' }).end(file.body);
      else res.writeHead(404).end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server;
  };
  const servers = [await listen(), await listen()];
  const [origin, cdn] = [
    `http://127.0.0.1:${servers[0].address().port}`,
    `http://localhost:${servers[1].address().port}`,
  ];
  const add = (body, about) => {
    const url = `/files/${files.size}.jpg`;
    files.set(url, { body, ...about });
    return url;
  };

  const pages = Array.from({ length: Math.ceil(photos.length / PER_PAGE) }, () => ({
    head: [],
    body: [],
    css: [],
    rows: [],
  }));
  const ways = Object.keys(EMBEDDINGS);
  let copies = 0;
  for (const [number, bytes] of photos.entries()) {
    const page = pages[Math.floor(number / PER_PAGE)];
    const small = async () => add(await sharp(bytes).resize(120).toBuffer(), { number, kind: 'lesser' });
    const url = add(bytes, { number, kind: 'original' });
    page.body.push(await EMBEDDINGS[ways[number % ways.length]]({ url, bytes, number, page, small, cdn }));
    if (!copied(number)) continue;
    const copy = await COPIES[copies++ % COPIES.length](sharp(bytes)).toBuffer();
    pages[copies % pages.length].body.push(`<img src="${add(copy, { number, kind: 'copy' })}">`);
  }
  for (const [i, { head, body, css, rows }] of pages.entries()) {
    const photo = photos[(i * 37) % photos.length];
    const icon = async () => sharp(photo).resize(32, 32).png().toBuffer();
    body.push(
      `<img src="${add(await icon(), { kind: 'decoration' })}" width="32" height="32">`,
      `<a class="logo" href="/"><img src="${add(photo, { kind: 'decoration' })}"></a>`,
      `<img src="${add(await icon(), { kind: 'junk' })}">`,
      `<img src="${add(photo.subarray(0, photo.length / 2), { kind: 'junk' })}">`,
      `<img src="${add('<html><h1>Sorry</h1></html>', { kind: 'junk' })}"><img src="/missing-${i}.jpg">`,
    );
    const style = 'img, .box { display: inline-block; width: 180px; height: 140px } #list { position: relative }';
    files.set(`/css/${i}.css`, { type: 'text/css', body: [style, ...css].join('\n') });
    files.set(i === 0 ? '/' : `/page/${i}`, {
      type: 'text/html',
      body: `<!doctype html>${head.join('')}<link rel="stylesheet" href="/css/${i}.css">
        <nav>${pages
          .slice(1)
          .map((_, to) => `<a href="/page/${to + 1}">${to + 1}</a>`)
          .join(' ')}</nav>
        <main>${body.join('')}</main><div id="list" data-rows="${btoa(JSON.stringify(rows))}"></div><script>${SCRIPT}</script>`,
    });
  }

  return {
    origin,
    wayOf: (number) => ways[number % ways.length],
    identify: ({ url, alt }) =>
      url.startsWith('data:')
        ? { number: Number(alt.slice(1)), kind: 'original' }
        : (files.get(new URL(url).pathname) ?? { kind: 'junk' }),
    /** How often each image was served, with its kind. */
    served: () =>
      [...hits]
        .filter(([url]) => url.startsWith('/files/'))
        .map(([url, times]) => ({ kind: files.get(url).kind, times })),
    close() {
      for (const server of servers) server.close().closeAllConnections();
    },
  };
}
