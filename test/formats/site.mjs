import { once } from 'node:events';
import { createServer } from 'node:http';
import sharp from 'sharp';

export const PRODUCTS = ['tea', 'café', 'cocoa', 'mate'];

const appPage = (name) => `<body><script type="module">
  const done = (asked) => new Promise((resolve) => { asked.onsuccess = () => resolve(asked.result) });
  const opening = indexedDB.open('app');
  opening.onupgradeneeded = () => opening.result.createObjectStore('auth');
  const auth = (await done(opening)).transaction('auth', 'readwrite').objectStore('auth');
  if ('${name}' === 'login') await done(auth.put('ada', 'token'));
  if ('${name}' === '') sessionStorage.shelf = 'é';
  const token = await done(auth.get('token'));
  document.body.innerHTML = (token ? '<h1>' : '<h1 class="out">') + ['${name}', token, sessionStorage.shelf].join(' ') +
    '</h1>${PRODUCTS.map((product) => `<a href="/app/${product}"></a>`).join('')}';
</script>`;

function answer({ pathname }, { cookie }) {
  const [, kind, name] = decodeURIComponent(pathname).split('/');
  const each = (names, tag) => names.map(tag).join('');
  if (kind === '') return each(PRODUCTS, (product) => `<a href="/product/${product}">${product}</a>`);
  if (kind === 'app') return appPage(name);
  if (kind === 'product') return `<h1>${name}</h1><p>${cookie ?? 'nobody'}</p>`;
  if (kind === 'gallery')
    return each(['red', 'green', 'blue', 'lost'], (colour) => `<img src="/paint/${colour}" alt="${colour} paint">`);
  if (kind !== 'paint' || name === 'lost') return undefined;
  return sharp({ create: { width: 64, height: 56, channels: 3, background: name } })
    .jpeg()
    .toBuffer();
}

/** Serves shop.example as its proxy, on loopback, so that the samples' URLs hold no port. */
export async function startShop() {
  const paths = [];
  const server = createServer(async (req, res) => {
    const url = new URL(req.url);
    if (!/robots|favicon/.test(url.pathname)) paths.push(decodeURIComponent(url.pathname));
    const body = await answer(url, req.headers);
    if (url.pathname === '/') res.setHeader('set-cookie', 'member=ada');
    res.setHeader('content-type', Buffer.isBuffer(body) ? 'image/jpeg' : 'text/html; charset=utf-8');
    res.writeHead(body ? 200 : 404).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = `http://127.0.0.1:${server.address().port}`;
  return { paths, proxy, flags: ['-s', `proxy=${proxy}`], close: () => void server.close() };
}
