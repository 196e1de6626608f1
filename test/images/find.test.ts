import { load } from 'cheerio';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { saysNoAi } from '../../dist/select/images/terms.js';
import { findImages } from '../../dist/select/images.js';

const url = 'https://pets.example/a/page';
const find = (html, more = {}) => findImages(load(html), { url, baseUrl: url, ...more });
const names = (html, more) => find(html, more).map((image) => image.url.replace('https://pets.example/a/', ''));
const GIF = 'data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==';

test.each([
  ['<img src=" x.jpg#top ">'],
  ['<img src=s.jpg srcset="m.jpg 640w, x.jpg 1280w, s.jpg 320w">'],
  ['<img src=s.jpg srcset="s.jpg, x.jpg 2x">'],
  ['<img src=x.jpg srcset="red kite.jpg 400w, big red kite.jpg 900w">'],
  ['<img src=s.jpg srcset=",, w_1,h_2.jpg 1.5x,x.jpg\n2x,">'],
  ['<picture><source srcset="x.jpg 900w"><source srcset="m.jpg 500w"><img src=s.jpg></picture>'],
  ['<picture><source media="(max-width: 500px)" srcset="s.jpg"><img src=x.jpg></picture>'],
  [
    '<picture><source media="(min-width: 400px)" srcset=m.jpg><source media="(min-width: 900px)" srcset=x.jpg><img src=s.jpg></picture>',
  ],
  ['<picture><source type=image/jxl srcset="a.jxl 900w"><img src=x.jpg></picture>'],
  [`<img src="${GIF}" srcset="${GIF}" data-src=x.jpg width=1 height=1 data-lazy=true>`],
  ['<img src=blur.jpg data-src=m.jpg data-srcset="m.jpg 400w, x.jpg 800w">'],
  ['<img src=s.jpg data-original=x.jpg><noscript><img src=m.jpg></noscript>'],
  [`<img src="${GIF}" data-id=7><noscript><img src=x.jpg></noscript>`],
  [`<div style="color:red;background:#fff url('x.jpg') no-repeat;cursor:url(c.png)"></div>`],
  ['<div style="background-image:image-set(url(s.jpg) 1x, url(x.jpg) 2x)"></div>'],
  ['<div data-bg="x.jpg"></div><script data-src="app.js"></script>'],
  ['<style>@media screen{.a{background:url(x.jpg)}}.unused{background:url(u.jpg)}</style><p class=a>'],
  ['<meta property=og:image content=x.jpg><meta name=twitter:image content=x.jpg>'],
  ['<video poster=x.jpg src=v.mp4></video>'],
  ['<svg><image xlink:href="x.jpg"/></svg>'],
  ['<a href=x.jpg><img src=t.jpg width=40 height=40></a>'],
  ['<img src=x.jpg data-url=/pet/7>'],
  ['<div style="height:0px;padding-top:50%;background:url(x.jpg)"></div>'],
  ['<a href=/pet/7><img src=x.jpg></a>'],
])('finds the best size in %s', (html) => expect(names(html)).toEqual(['x.jpg']));

test("offers the other sizes to fall back on, but not a lazy loader's stand-in", () => {
  const fallbacks = (html) => find(html)[0].fallbacks?.map((one) => one.split('/').at(-1));
  expect(fallbacks('<img src=s.jpg srcset="w_1,h_2.jpg 640w, x.jpg 1280w">')).toEqual(['w_1,h_2.jpg', 's.jpg']);
  expect(fallbacks('<img src=blur.jpg data-srcset="m.jpg 400w, x.jpg 800w">')).toEqual(['m.jpg']);
  expect(fallbacks('<img src=x.jpg>')).toBeUndefined();
});

test('skips decoration, but not photos whose names only sound like it', () => {
  const decoration = `<img src=a.png width=16 height=16><img src=b.png style="width:24px"><img src=site-logo.jpg>
    <img src=/icons/c.png><img src=t.gif width=1 height=1><img src=placeholder.jpg><img src="${GIF}">
    <img class="nav-icon" src=d.png><a class=logo href=/><img src=e.png></a><img alt="Acme logo" src=f.png>
    <i style="background:url(sprite.png)"></i><img src="file:///etc/passwd"><img src="javascript:1"><img src="">`;
  const photos = [
    'pixel-the-beagle.jpg',
    'style-icon-at-the-gala.jpg',
    'silicon.png',
    'spinner-dolphin.jpg',
    'lazy.jpg',
    'transparent.png',
  ];
  expect(names(decoration + photos.map((name) => `<img src=${name}>`).join(''))).toEqual(photos);
});

test('gives each picture its words, page, licence and thumbnail, once', () => {
  const html = `<meta property=og:image content=x.jpg><link rel=license href=/terms>
    <figure><a href=x.jpg><img src=t.jpg alt=" A  dog "></a><figcaption>Rex</figcaption></figure>
    <figure><img src=y.jpg><figcaption><a rel=license href="https://cc.example/by">CC</a></figcaption></figure>
    <img src=z.jpg><script type=application/ld+json>{"contentUrl":"z.jpg","license":"CC0"}</script>`;
  const [x, y, z] = find(html);
  const at = (name) => new URL(name, url).href;
  expect(x).toEqual({
    url: at('x.jpg'),
    page: url,
    alt: 'A dog',
    caption: 'Rex',
    thumbnail: at('t.jpg'),
    license: at('/terms'),
  });
  expect([y.license, z.license]).toEqual(['https://cc.example/by', 'CC0']);
});

test('a scope takes what matches it and what lies inside', () => {
  const html =
    '<meta property=og:image content=o.jpg><p class=g><img src=1.jpg></p><img class=g src=2.jpg><img src=3.jpg>';
  expect(names(html, { scope: '.g' })).toEqual(['1.jpg', '2.jpg']);
});

test('marks an opt-out that is meant for everyone or for us', () => {
  expect(find('<meta name=ROBOTS content="index, NoImageAI"><img src=x.jpg>')[0].noai).toBe(true);
  expect(find('<img src=x.jpg>', { headers: { 'x-robots-tag': 'noai' } })[0].noai).toBe(true);
  const values = ['max-snippet: 5, noai', 'otherbot: noindex, noai', 'otherbot: none, render-crawl: noai', 'noindex'];
  expect(values.map(saysNoAi)).toEqual([true, false, true, false]);
});

test('any attribute values give web or data URLs, and never an error', () => {
  const value = fc
    .array(
      fc.constantFrom(
        'x.jpg',
        ' 2x',
        ' 9w',
        ',',
        'url(',
        ')',
        '//',
        '[',
        'data:',
        '%',
        '{',
        '}',
        ';',
        'background:',
        "'",
      ),
    )
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(value, (text) => {
      const html = `<style>${text}</style><a href="${text}"><img src="${text}" srcset="${text}" style="${text}" data-src="${text}"></a>`;
      for (const image of find(html)) expect(image.url).toMatch(/^(https?|data):/);
    }),
    { seed: 1, numRuns: 500 },
  );
});
