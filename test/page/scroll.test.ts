import { scroll } from 'render-crawl';
import { beforeAll, expect, test } from 'vitest';
import { renderAll } from '../support/pages.js';

const upTo = (count: number, text = (index: number) => `row ${index}`) =>
  Array.from({ length: count }, (_, index) => text(index));

/** A feed that loads `size` rows whenever its loader comes into view. */
const feed = ({ batches = 4, size = 10, ms = 10, box = '', footer = '' }) => `
  <div id=box style="${box}"><div id=list></div><div id=loader style="height:20px"></div></div>${footer}
  <script>let n = 0, busy;
    new IntersectionObserver(async ([entry]) => {
      if (!entry.isIntersecting || busy || n >= ${batches * size}) return;
      busy = true;
      busy = await fetch('/api?ms=' + (n ? ${ms} : 0) + '&v=' + n).then(() => false);
      for (let i = 0; i < ${size}; i++) list.insertAdjacentHTML('beforeend', '<div class=row id=r' + n + ' style="height:100px">row ' + n++ + '</div>');
    }).observe(loader);
  </script>`;

/** A feed of 30 rows that `watch` loads by the window's position. */
const byPosition = (watch: string) => `<div id=list></div><script>let n = 0;
  const atEnd = () => n < 30 && scrollY + innerHeight > document.documentElement.scrollHeight - 50;
  const add = () => { for (let i = 0; i < 10; i++) list.insertAdjacentHTML('beforeend', '<div class=row style="height:100px">row ' + n++ + '</div>'); };
  add(); ${watch}</script>`;

/** A list of `count` rows that is drawn with 20 nodes. */
const virtual = ({ count, text = "'row ' + i", slot = 'k', redraw = 'draw', height = 400, overflow = 'auto' }) => `
  <h1>List</h1><div id=box style="height:${height}px;overflow:${overflow}"><div id=list style="position:relative;height:${count * 25}px"></div></div><p>after</p>
  <script>
    const nodes = Array.from({ length: 20 }, () => list.appendChild(document.createElement('div')));
    function draw() {
      const atEnd = box.scrollTop + box.clientHeight >= box.scrollHeight;
      const first = Math.min(atEnd ? Infinity : Math.floor(box.scrollTop / 25), ${count} - 20);
      for (let k = 0; k < 20; k++) {
        const i = first + k, node = nodes[${slot}];
        node.className = 'row';
        node.style = 'position:absolute;height:25px;top:' + i * 25 + 'px';
        node.textContent = ${text};
      }
    }
    box.onscroll = ${redraw};
    draw();
  </script>`;
/** As the common libraries do: draw at once, and again when scrolling has stopped. */
const whileScrolling =
  '() => { window.moving = true; draw(); clearTimeout(window.id); window.id = setTimeout(() => { window.moving = false; draw(); }, 150); }';
const collect = [scroll({ collect: '.row' })];

let crawl;
beforeAll(async () => {
  crawl = await renderAll(
    {
      virtual: { page: virtual({ count: 3000, redraw: whileScrolling }), actions: collect, timeout: 150_000 },
      filledLate: {
        page: virtual({ count: 200, text: "window.moving ? 'r' + i : 'row ' + i", redraw: whileScrolling }),
        actions: collect,
      },
      onScrollEnd: {
        page: virtual({ count: 200, redraw: '({ isTrusted }) => isTrusted && draw()' }),
        actions: collect,
      },
      equal: { page: virtual({ count: 300, text: "'same'" }), actions: collect },
      periodic: { page: virtual({ count: 300, text: "'row ' + (i % 20)", slot: 'i % 20' }), actions: collect },
      throttled: { page: virtual({ count: 200, redraw: '() => setTimeout(draw, 30)', height: 700 }), actions: collect },
      onABeat: { page: virtual({ count: 100, redraw: 'null; setInterval(draw, 100)' }), actions: collect },
      ownScrollbar: { page: virtual({ count: 200, overflow: 'hidden' }), actions: collect },
      polled: { page: byPosition('setInterval(() => atEnd() && add(), 400)'), actions: [scroll()] },
      bodyOverflow: {
        page: `<style>html, body { height: 100% } body { overflow: auto }</style>${byPosition('onscroll = () => atEnd() && add()')}`,
        actions: collect,
      },
      xpath: {
        page: virtual({ count: 200 }),
        actions: [scroll({ container: 'xpath=//*[@id="box"]', collect: 'text=/^row/' })],
      },
      trimming: {
        page: `<div id=list></div><script>let n = 0;
          const add = () => { for (let i = 0; i < 10; i++) list.insertAdjacentHTML('beforeend', '<div class=row style="height:' + (90 + n % 7 * 9) + 'px">row ' + n++ + '</div>');
            while (list.children.length > 20) list.firstChild.remove(); };
          onscroll = () => { if (n < 60 && scrollY + innerHeight > document.body.scrollHeight - 50) add(); }; add();</script>`,
        actions: collect,
      },
      footer: { page: feed({ footer: '<footer style="height:3000px">end</footer>' }), actions: [scroll()] },
      smallBatches: {
        page: feed({ size: 2, batches: 6, footer: '<footer style="height:1500px">end</footer>' }),
        actions: [scroll()],
      },
      slow: { page: feed({ batches: 2, ms: 1500 }), actions: [scroll()] },
      inner: { page: feed({ box: 'height:300px;overflow:auto' }), actions: [scroll()] },
      framed: { page: '<iframe src=/feed style="height:500px"></iframe>', actions: [scroll()] },
      until: { page: feed({ batches: 1e6 }), actions: [scroll({ until: '#r25' })] },
      untilText: { page: feed({ batches: 1e6 }), actions: [scroll({ until: 'text="row 25"' })] },
      maxSteps: { page: feed({ batches: 1e6 }), actions: [scroll({ maxSteps: 2 })] },
      endless: { page: feed({ batches: 1e6, size: 8, ms: 0 }), actions: [scroll()], timeout: 150_000 },
      outOfTime: { page: feed({ batches: 1e6, ms: 300 }), actions: [scroll()], timeout: 8000 },
      misspelt: { page: virtual({ count: 30 }), actions: [scroll({ collect: '.rows', timeout: 200 })] },
    },
    {
      routes: { '/feed': `<!doctype html>${feed({})}` },
      // A batch of 1.5 s outlasts this, as a very slow API outlasts the default.
      settings: { settle: { maxRequest: 1200 } },
      // One ends by the clock, and two are only longer runs of others.
      compare: { except: ['outOfTime', 'virtual', 'endless'] },
    },
  );
}, 240_000);

const rows = (name: string) => crawl.texts(name, '.row');
const result = (name: string) => crawl.of(name).actions[0];

test('a virtual list gives all its 3,000 rows, once each and in order, where the list is', () => {
  expect(crawl.texts('virtual', '#list > .row')).toEqual(upTo(3000));
  expect(result('virtual').value).toMatchObject({ ended: 'end', collected: 3000 });
});

test('rows with equal or repeating text stay separate rows', () => {
  expect(rows('equal')).toEqual(upTo(300, () => 'same'));
  expect(rows('periodic')).toEqual(upTo(300, (index) => `row ${index % 20}`));
});

test.for(['throttled', 'filledLate', 'onScrollEnd'])('a list that redraws late loses no row: %s', (name) => {
  expect(rows(name)).toEqual(upTo(200));
});

test('a list that redraws on a beat, or hides its scrollbar, loses no row', () => {
  expect(rows('onABeat')).toEqual(upTo(100));
  expect(rows('ownScrollbar')).toEqual(upTo(200));
});

test("Playwright's own selectors name the box and the rows", () => {
  expect(rows('xpath')).toEqual(upTo(200));
});

test('a feed that drops its oldest rows keeps them in the response', () => {
  expect(rows('trimming')).toEqual(upTo(60));
});

test.for([
  ['footer', 40],
  ['smallBatches', 12],
  ['slow', 20],
  ['inner', 40],
  ['framed', 40],
  ['polled', 30],
  ['bodyOverflow', 30],
])('a feed is loaded to its end: %s', ([name, count]) => {
  expect(rows(name)).toEqual(upTo(count));
  expect(result(name).value.ended).toBe('end');
});

test.for([
  ['until', 'until'],
  ['untilText', 'until'],
  ['maxSteps', 'maxSteps'],
])('an endless feed stops where it is told: %s', ([name, ended]) => {
  expect(rows(name)).toEqual(upTo(30));
  expect(result(name).value.ended).toBe(ended);
});

test('an endless feed with no bound gives what it has, and is reported', () => {
  expect(result('endless').value).toEqual({ steps: 100, ended: 'maxSteps' });
  expect(result('outOfTime')).toMatchObject({ status: 'success', value: { ended: 'timeout' } });
  expect(crawl.stats).toMatchObject({ 'pages.incomplete.scroll.maxSteps': 1, 'pages.incomplete.scroll.timeout': 1 });
});

test('rows that are not there fail the action', () => {
  expect(result('misspelt').error).toContain('The page has div.row "row 0"');
});

test('kept tabs give what fresh pages give', () => {
  expect(crawl.kept).toEqual(crawl.fresh);
  expect(crawl.stats['browser.tabs.opened']).toBeLessThan(crawl.stats['pages.rendered']);
});
