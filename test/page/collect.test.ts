import { click, evaluate, scroll, waitForFunction } from 'render-crawl';
import { beforeAll, expect, test } from 'vitest';
import { renderAll } from '../support/pages.js';

const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => String(from + index));

/** A virtual list that makes all its nodes anew. `row` is the HTML in row `i`, and `data[i]` its record. */
const list = ({ count = 60, row = "'<b>' + data[i] + '</b>'", attributes = "''", script = '' }) => `
  <button>Go</button><div id=box style="height:300px;overflow:auto"><div id=all style="position:relative"></div></div>
  <script>
    let data = Array.from({ length: ${count} }, (_, i) => i), tick = 1000;
    const button = document.querySelector('button');
    function draw() {
      const first = Math.max(0, Math.floor(box.scrollTop / 30) - 2);
      all.style.height = data.length * 30 + 'px';
      all.innerHTML = data.map((_, i) => i).slice(first, first + 15).map((i) =>
        '<div class=row ' + ${attributes} + ' style="position:absolute;height:30px;top:' + i * 30 + 'px">' + ${row} + '</div>').join('');
    }
    box.onscroll = draw;
    draw();
    ${script}
  </script>`;
const ticking = "'<i>' + tick++ + '</i> <b>' + data[i] + '</b>'";
const byIndex = "'data-index=' + i";
const nextPage = (top: string) => `button.onclick = () => { data = data.map((n) => n + 60); ${top}; draw(); }`;

/** A table of three rows a page, between `head` and `foot`. */
const pages = (head: string, foot: string) => `<table><tbody></tbody></table><button>Next</button><script>
  let from = 0;
  (document.querySelector('button').onclick = () => {
    const names = [${head}, ...[0, 1, 2].map(() => from++), ${foot}].filter((name) => name !== '');
    document.querySelector('tbody').innerHTML = names.map((name) => '<tr class=row><td><b>' + name + '</b><td>in stock').join('');
  })();</script>`;

/** A chat that begins at its newest message, and loads ten older ones at its top. */
const chat = (
  style: string,
  add: string,
  atTop: string,
) => `<div id=box style="height:300px;overflow:auto;${style}"></div>
  <script>let left = 40;
    function add() { for (let n = 0; n < 10 && left; n++) { const html = '<div class=row style="flex:none;height:60px"><b>' + --left + '</b></div>'; ${add} } }
    add();
    if (!box.style.transform) box.scrollTop = 1e6;
    box.onscroll = () => ${atTop} && fetch('/api?v=' + left).then(() => ${atTop} && add());
  </script>`;
const prepend = "box.insertAdjacentHTML('afterbegin', html);";
const append = "box.insertAdjacentHTML('beforeend', html);";

/** A list with no scrollbar, which `draw` shows from `y` on. */
const wheel = (
  draw: string,
  start = 0,
) => `<div id=box style="height:300px;overflow:hidden"><div id=all></div></div><script>
  let y = ${start};
  const rows = (from, to) => Array.from({ length: to - from }, (_, i) => '<div class=row style="height:30px"><b>' + (from + i) + '</b></div>').join('');
  const draw = () => { ${draw} };
  box.addEventListener('wheel', (event) => { y = Math.max(0, Math.min(900, y + event.deltaY)); draw(); });
  draw();</script>`;
const inSlots = 'const first = Math.floor(y / 30); all.innerHTML = rows(first, first + 10)';

/** A table that draws the columns in view, between two spacers, and has a pinned first column. Its cells have no ids. */
const wide = `<div id=box style="width:500px;height:300px;overflow:auto"><table style="border-spacing:0;table-layout:fixed;width:2000px"></table></div><script>
  function draw() {
    const [x, y] = [Math.min(14, Math.floor(box.scrollLeft / 100)), Math.floor(box.scrollTop / 30)];
    const line = (tag, text) => {
      const cell = (width, html, style = '') => width ? '<' + tag + ' style="padding:0;height:30px;width:' + width + 'px;' + style + '">' + html : '';
      return cell(100, text(0), 'position:sticky;left:0') + cell(x * 100, '') + [1, 2, 3, 4, 5].map((c) => cell(100, text(x + c))).join('') + cell((14 - x) * 100, '');
    };
    const rows = Array.from({ length: 25 }, (_, r) => r).slice(y, y + 11);
    box.firstChild.style.margin = y * 30 + 'px 0 ' + (25 - y - rows.length) * 30 + 'px';
    box.firstChild.innerHTML = '<thead><tr>' + line('th', (c) => 'c' + c) + '<tbody>' +
      rows.map((r) => '<tr class=row>' + line('td', (c) => (r + c) % 7 ? r + '/' + c : '')).join('');
  }
  box.style.overflowAnchor = 'none';
  (box.onscroll = draw)();</script>`;

const collect = scroll({ collect: '.row' });
const twice = [collect, click('button'), collect];
const cases = {
  tickingByIndex: { page: list({ row: ticking, attributes: byIndex, script: 'setInterval(draw, 200)' }) },
  tickingByPlace: { page: list({ row: ticking, script: 'setInterval(draw, 200)' }) },
  tickingAtTheEnd: {
    page: list({
      row: "'<i>' + (i + tick) + '</i> <b>' + data[i] + '</b>'",
      script: 'const later = new Promise((done) => { window.finish = done }).then(() => { tick += 1000; draw(); })',
    }),
    actions: [collect, waitForFunction('finish() ?? later.then(() => true)')],
  },
  slotIndexes: { page: list({ attributes: "'data-index=' + (i - first)" }) },
  randomIds: { page: list({ attributes: "'id=r' + tick++" }) },
  emptied: {
    page: `${'<div class=row style="height:300px"></div>'.repeat(60)}<script>(onscroll = () => document.querySelectorAll('.row').forEach((row, i) => {
      row.innerHTML = 'Sheet ' + (Math.abs(row.getBoundingClientRect().top) < 1500 ? '<b>' + i + '</b> is paid' : '');
    }))()</script>`,
  },
  fromTheMiddle: { page: list({ script: 'box.scrollTop = 900' }) },
  fromTheBottom: { page: list({ script: 'box.scrollTop = 9000' }) },
  upward: {
    page: list({ script: 'box.scrollTop = 9000' }),
    actions: [scroll({ collect: '.row', direction: 'up' })],
  },
  olderOnTop: {
    page: list({
      attributes: byIndex,
      script: `data = data.slice(40); draw(); box.scrollTop = 9000; box.onscroll = () => {
        if (box.scrollTop === 0 && data[0] > 0) { data = [...data.slice(0, 20).map((n) => n - 20), ...data]; draw(); box.scrollTop = 600; }
        draw(); }`,
    }),
  },
  sortedByClick: {
    page: list({
      attributes: byIndex,
      script: 'button.onclick = () => { data.reverse(); box.scrollTop = 0; draw(); }',
    }),
    actions: twice,
  },
  redrawnByClick: {
    page: list({
      row: "'<b>' + data[i] + '</b>' + (window.more ? ' <u>more</u>' : '')",
      script: 'button.onclick = () => { window.more = true; draw(); }',
    }),
    actions: [collect, click('button')],
  },
  sideways: {
    page: list({})
      .replaceAll('scrollTop', 'scrollLeft')
      .replace('height:300px', 'height:60px;width:300px')
      .replace('style.height', 'style.width')
      .replace('height:30px;top:', 'width:30px;left:')
      .replace('relative', 'relative;height:30px'),
  },
};

const keys = ['data-sku', '[data-sku]', 'b', 'a::attr(href)'];
/** The first rows change places with later ones, and nothing in a row stays but its key. */
const shuffled = list({
  row: "'<i>' + tick++ + '</i> <b>' + data[i] + '</b><a href=/' + data[i] + '></a>'",
  attributes: "'data-sku=' + data[i]",
  count: 30,
  script: 'box.addEventListener("scroll", () => { if (box.scrollTop > 590) data[29] = 0; draw(); })',
});

let crawl;
beforeAll(async () => {
  const others = {
    ...Object.fromEntries(
      keys.map((key, at) => [`key${at}`, { page: shuffled, actions: [scroll({ collect: '.row', key })] }]),
    ),
    noSuchKey: { page: list({ count: 5 }), actions: [scroll({ collect: '.row', key: 'data-nope' })] },
    nextFromTop: { page: list({ attributes: byIndex, script: nextPage('box.scrollTop = 0') }), actions: twice },
    nextInPlace: { page: list({ attributes: "'row-id=' + i", script: nextPage('') }), actions: twice },
    pinned: { page: pages("'Ad'", "'Total'"), actions: [...twice, click('button')] },
    forgotten: {
      page: pages("''", "''"),
      actions: [collect, evaluate('__renderCrawl.forgetCollected()'), click('button')],
    },
    growingOnTop: {
      page: list({
        attributes: "'data-id=x' + data[i]",
        script: 'setInterval(() => { data.unshift(-tick++); draw(); }, 1500)',
      }),
    },
    chat: { page: chat('', prepend, 'box.scrollTop < 50'), actions: [scroll()] },
    reversedChat: {
      page: chat('display:flex;flex-direction:column-reverse', append, 'box.scrollHeight + box.scrollTop < 350'),
      actions: [scroll({ container: '#box' })],
    },
    flippedChat: { page: chat('transform:scaleY(-1)', append, 'box.scrollHeight - box.scrollTop < 350') },
    trimmedChat: {
      page: chat('', `${prepend} box.children[14]?.remove(); box.scrollTop += 60;`, 'box.scrollTop < 50'),
    },
    wheelSlots: { page: wheel(inSlots) },
    wheelUp: { page: wheel(inSlots, 900) },
    wheelFeed: {
      page: wheel("all.style.transform = 'translateY(' + -y + 'px)'; all.innerHTML = rows(0, 10 + Math.ceil(y / 30))"),
      actions: [scroll()],
    },
    wide: { page: wide, actions: [scroll({ collect: '.row', direction: 'both' })] },
    wideWithHeader: { page: wide, actions: [scroll({ collect: 'tr', direction: 'both' })] },
    long: {
      page: list({
        count: 2000,
        row: ticking,
        script: 'box.addEventListener("scroll", () => setTimeout(() => {}, 900))',
      }),
      actions: [evaluate('performance.now()'), collect, evaluate('performance.now()')],
    },
  };
  const all = Object.entries({ ...cases, ...others }).map(([name, one]) => [name, { actions: [collect], ...one }]);
  crawl = await renderAll(Object.fromEntries(all));
}, 240_000);

const numbers = (name: string) => crawl.texts(name, '.row b');

test.for(Object.keys(cases))('each row comes once, in order: %s', (name) => {
  expect(numbers(name)).toEqual(range(0, 60));
  expect(crawl.of(name).css('.row').length).toBe(60);
});

test('rows that a later click has redrawn have their new content', () => {
  expect(crawl.texts('redrawnByClick', '.row').at(-1)).toBe('59 more');
});

test.for(keys.map((key, at) => [key, at]))('a row that moves is known by its key: %s', ([, at]) => {
  expect(numbers(`key${at}`).sort((a, b) => a - b)).toEqual(range(0, 29));
});

test('a key that no row has fails the action', () => {
  expect(crawl.of('noSuchKey').actions[0].error).toContain("no row has the key 'data-nope'");
});

test.for(['nextFromTop', 'nextInPlace'])('indexes that start again on the next page name other rows: %s', (name) => {
  expect(numbers(name)).toEqual(range(0, 120));
});

test('rows that are pinned on every page come once, at their ends', () => {
  expect(numbers('pinned')).toEqual(['Ad', ...range(0, 9), 'Total']);
});

test('what has been collected can be dropped', () => {
  expect(numbers('forgotten')).toEqual(range(3, 6));
});

test('a live list that grows at its top ends', () => {
  expect(numbers('growingOnTop').filter((text) => text >= 0)).toEqual(range(0, 60));
  expect(crawl.of('growingOnTop').actions[0].value.ended).toBe('end');
});

test.for(['chat', 'reversedChat', 'flippedChat', 'trimmedChat', 'wheelSlots', 'wheelUp', 'wheelFeed'])(
  'a box is scrolled in the way that it grows: %s',
  (name) => {
    const inPageOrder = /reversed|flipped/.test(name) ? numbers(name).reverse() : numbers(name);
    expect(inPageOrder).toEqual(range(0, 40));
  },
);

test.for(['wide', 'wideWithHeader'])("a row's cells are joined, and so are the header's: %s", (name) => {
  const record = (row) => range(0, 20).map((column) => [`c${column}`, (+row + +column) % 7 ? `${row}/${column}` : '']);
  expect(crawl.of(name).tables()).toEqual([range(0, 25).map((row) => Object.fromEntries(record(row)))]);
});

test("a long scroll skips the timers that its rows do not need, so that the page's clock stays near", () => {
  const [start, scrolled, end] = crawl.of('long').actions;
  expect(numbers('long')).toEqual(range(0, 2000));
  expect(end.value - start.value - scrolled.elapsedMs).toBeLessThan(40_000);
});
