import { check, evaluate, fill, scroll, select, waitFor } from 'render-crawl';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { renderAll, slowly } from '../support/pages.js';
import { serve } from '../support/server.js';

const strict = (body: string) => (_req, res) =>
  res
    .writeHead(200, { 'content-type': 'text/html', 'content-security-policy': "default-src 'none'; frame-src *" })
    .end(body);
const make = `const make = (tag, ...children) => { const one = document.createElement(tag); one.append(...children); return one; };`;

const partlyHidden = `<title>Shop</title><meta property=og:title content=Lamp><style>.off { display: none }</style>
  <p>one <span class=off>no</span></p><p hidden>no</p><p style="visibility:hidden">no <b style="visibility:visible">two</b></p>
  <details><summary><p>three</p></summary>no<p>no</p></details><p style="display:contents">four</p>
  <div class=off><p>no</p><script type=application/ld+json>{"name":"Lamp"}</script><iframe srcdoc="<p>no</p>"></iframe></div>
  <x-card><p slot=a>five</p><p slot=b>no</p></x-card><iframe srcdoc="<p>six<i hidden>no</i></p>"></iframe>
  <form action=/buy><input type=hidden name=token value=t><select name=size class=off><option>S<option selected>M</select>
    <table><tr><th>Item<th class=off>no<tr class=off><td>no<input name=coupon value=c><tr><td>Lamp<td class=off>no</table></form>
  <div id=box style="height:60px;overflow:auto"><div id=all style="height:300px;position:relative"></div></div>
  <script>
    document.querySelector('x-card').attachShadow({ mode: 'open' }).innerHTML = '<slot name=a></slot><i hidden>no<slot name=b></slot></i>';
    (box.onscroll = () => { const first = Math.floor(box.scrollTop / 30);
      all.innerHTML = [first, first + 1, first + 2].filter((i) => i < 10).map((i) =>
        '<div class=row style="position:absolute;height:30px;top:' + i * 30 + 'px">' + i + '<i class=off>no</i></div>').join('');
    })();
  </script>`;

let crawl;
let other;
afterAll(() => other.close());
beforeAll(async () => {
  other = await serve(
    {
      '/widgets/outer': strict(`<title>Frame</title><base href="/base/"><p>two <a href="link?a=1&b=2">x</a></p>
        <img srcset="a.jpg 1x, b,c.jpg 2x"><form id=inner><input name=q></form><iframe src="/widgets/inner"></iframe>`),
      '/widgets/inner': '<p>three</p>',
    },
    '127.0.0.2',
  );
  crawl = await renderAll(
    {
      shadow: {
        page: `<x-card><i slot=b>three</i><i slot=a>one</i><i slot=nowhere>unseen</i></x-card>
          <div><template shadowrootmode=open><i>five</i></template></div>
          <script>
            const root = document.querySelector('x-card').attachShadow({ mode: 'open' });
            root.innerHTML = '<style>i{}</style><slot name=a></slot><x-in><slot name=b></slot></x-in><slot name=c><i>four</i></slot>';
            root.querySelector('x-in').attachShadow({ mode: 'open' }).innerHTML = '<i>two</i><slot></slot>';
            new MutationObserver(() => fetch('/changed', { keepalive: true })).observe(document.querySelector('x-card'), { subtree: true, childList: true, attributes: true });
          </script>`,
        screenshot: true,
      },
      frames: {
        page: strict(`<title>Top</title><form id=outer><p>one</p><iframe src="${other.url('/widgets/outer')}"></iframe><input name=after></form>
          <iframe sandbox srcdoc="<p>four</p>"></iframe><iframe width=0 height=0 srcdoc="<p>tracker</p>"></iframe><p>five</p>`),
      },
      lateFrames: {
        page: `<h1>Top</h1><iframe src=/slow></iframe><div style="height:9000px"></div><iframe loading=lazy src=/lazy></iframe>
          <iframe id=blank></iframe><script>blank.contentDocument.body.innerHTML = '<p>written</p>'</script>`,
        actions: [waitFor('h1')],
      },
      frameset: { page: '<frameset cols="50%,*"><frame src=/lazy><frame src=/lazy></frameset>' },
      fields: {
        page: `<form><input name=q value=old><input type=password name=p><textarea name=t>old</textarea>
          <input type=checkbox name=on><input type=checkbox name=off checked>
          <select name=s><option selected>a<option>b</select></form>`,
        actions: [
          fill('[name=q]', 'a "new" <one>'),
          fill('[name=p]', 'hunter2'),
          fill('textarea', '\n</textarea>x'),
          check('[name=on]'),
          check('[name=off]', { checked: false }),
          select('select', 'b'),
        ],
      },
      unspellable: {
        page: `<main></main><script>${make}
          const json = make('script', JSON.stringify({ name: '</' + 'script><h2>out</h2>' }));
          json.type = 'application/ld+json';
          document.querySelector('main').append(
            make('p', 'a', make('div', 'b'), 'c'),
            make('a', 'outer ', make('a', 'inner'), ' end'),
            make('section', make('tr', make('td', 'cell'))),
            make('table', make('tbody', make('x-row', 'row'))),
            json,
          );</script>`,
      },
      ownClasses: {
        page: '<p>old</p><input value=a><script>function Node() {} function Set() {} var Element = {}; class Map {}</script>',
      },
      overlay: {
        page: '<p>page</p>',
        actions: [
          evaluate(() => document.body.insertAdjacentHTML('beforeend', '<p data-render-crawl-overlay>ours</p>')),
        ],
      },
      state: {
        page: `<p>app</p><script>const state = { pets: ['cat'], node: document.body }; state.self = state;
          window.__INITIAL_STATE__ = state; window.other = 1;</script>`,
      },
      hidden: { page: partlyHidden, actions: [scroll({ collect: '.row' })], visibleOnly: true },
      large: { page: `<p>a</p><script>document.body.append('x'.repeat(5000))</script>`, maxSize: 2000 },
    },
    {
      compare: {},
      routes: {
        '/slow': slowly(
          300,
          `<p></p><script>fetch('/api?ms=100&v=slow').then((r) => r.json()).then((v) => document.querySelector('p').append(v))</script>`,
        ),
        '/lazy': '<p>lazy</p>',
      },
    },
  );
}, 240_000);

test('nested shadow roots and slots are in display order, and the live page is left alone', () => {
  expect(crawl.texts('shadow', 'i')).toEqual(['one', 'two', 'three', 'four', 'five']);
  expect(crawl.texts('shadow', 'x-card')).toEqual(['onetwothreefour']);
  expect(crawl.server.hits('/changed')).toBe(0);
});

test('frames of other origins are in place, under a strict CSP too', () => {
  expect(crawl.texts('frames', 'p')).toEqual(['one', 'two x', 'three', 'four', 'five']);
  expect(crawl.texts('frames', 'title')).toEqual(['Top']);
  expect(crawl.of('frames').css('#outer [name=after]').length).toBe(1);
});

test("a frame's URLs resolve against its own base", () => {
  const page = crawl.of('frames');
  expect(page.css('a::attr(href)').get()).toBe(other.url('/base/link?a=1&b=2'));
  expect(page.css('img::attr(srcset)').get()).toBe(`${other.url('/base/a.jpg')} 1x, ${other.url('/base/b,c.jpg')} 2x`);
  expect(page.urljoin('x')).toBe(crawl.server.url('/x'));
});

test('slow, lazy and script-written frames are read, and so is a frameset', () => {
  expect(crawl.texts('lateFrames', 'p')).toEqual(['slow', 'lazy', 'written']);
  expect(crawl.texts('frameset', 'p')).toEqual(['lazy', 'lazy']);
});

test('fields have their current values, bar passwords', () => {
  const { $, text } = crawl.of('fields');
  expect($('[name=q]').val()).toBe('a "new" <one>');
  expect($('textarea').text()).toBe('\n</textarea>x');
  expect($('[checked]').attr('name')).toBe('on');
  expect($('[checked]').length).toBe(1);
  expect($('select').val()).toBe('b');
  expect(text).not.toContain('hunter2');
});

test('trees that only a script can build survive being parsed again', () => {
  const texts = (selector: string) => crawl.texts('unspellable', selector).map((text) => text.replace(/\s/g, ''));
  expect(texts('main > p')).toEqual(['abc']);
  expect(texts('main > a')).toEqual(['outerinnerend']);
  expect(texts('section tr > td')).toEqual(['cell']);
  expect(texts('table x-row')).toEqual(['row']);
  expect(texts('h2')).toEqual([]);
  expect(JSON.parse(crawl.of('unspellable').$('main script').text()).name).toBe('</script><h2>out</h2>');
});

test("a page whose own classes have the names of the browser's is read", () => {
  expect(crawl.texts('ownClasses', 'p')).toEqual(['old']);
});

test('the overlay of a headed run is left out', () => {
  expect(crawl.texts('overlay', 'p')).toEqual(['page']);
});

test('app state is taken from globals, without its cycles and nodes', () => {
  expect(crawl.of('state').parts.appState).toEqual({ __INITIAL_STATE__: { pets: ['cat'] } });
});

test('visibleOnly leaves out what is not displayed, in frames, shadow roots and collected rows too', () => {
  expect(crawl.texts('hidden', 'p')).toEqual(['one', 'two', 'three', 'four', 'five', 'six']);
  expect(crawl.texts('hidden', '.row').join('')).toBe('0123456789');
  expect(crawl.texts('hidden', 'body')[0]).not.toContain('no');
  expect(crawl.of('hidden').tables()).toEqual([[{ Item: 'Lamp' }]]);
});

test("visibleOnly keeps the page's data, and what its forms send", () => {
  const page = crawl.of('hidden');
  expect(crawl.texts('hidden', 'title')).toEqual(['Shop']);
  expect(page.data()).toMatchObject({ jsonLd: [{ name: 'Lamp' }], openGraph: { title: 'Lamp' } });
  expect(page.$('form').serialize()).toBe('token=t&size=M&coupon=c');
});

test('a page that grows past maxSize is refused', () => {
  expect(crawl.errors.large).toMatchObject({ fault: 'size' });
});

test('kept tabs give what fresh pages give', () => {
  expect(crawl.kept).toEqual(crawl.fresh);
  expect(crawl.stats['browser.tabs.opened']).toBeLessThan(crawl.stats['pages.rendered']);
});
