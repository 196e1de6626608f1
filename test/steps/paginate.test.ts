import { click, evaluate, paginate, request, scroll, waitForResponse } from 'render-crawl';
import { expect, test } from 'vitest';
import { html, json } from '../support/server.js';
import { rowsOf, stepsOf } from './support.js';

/** A click that changes nothing is waited on for this long. */
const timeout = 2000;
const PAGES = [0, 1, 2].map(rowsOf);
const rows = (response) => response.css('li').map((row) => row.text().replace(/ at .*/, ''));

/** Three pages. `atEnd` runs on the last, and `turn` gives the page that a click asks for. */
const pager = (atEnd: string, { turn = 'Math.min(at + 1, 2)', more = '', delay = 20 } = {}) => ({
  page: `<ul></ul><p id=note></p><nav><b>Pages</b><span id=wrap><a id=next href=# class="disabled:dim">Next</a></span></nav><script>
    let at = 0, clicks = 0;
    function draw() {
      document.querySelector('ul').innerHTML = ${JSON.stringify(PAGES)}[at].map((row) => '<li>' + row + '<i></i>').join('');
      if (at === 2) { ${atEnd} }
    }
    next.onclick = (event) => { event.preventDefault(); clicks++; setTimeout(() => { at = ${turn}; draw(); }, ${delay}); };
    draw(); ${more}</script>`,
  actions: [paginate('#next', { timeout })],
});
/** A button that says that it is off, and would go on to rows that do not belong. */
const trap = (atEnd: string) =>
  pager(`${atEnd}; next.onclick = () => document.querySelector('ul').innerHTML = '<li>x<li>y'`);

test('a pager ends however it shows that', async () => {
  const linked = (last: (page: number) => string) => (_req, res, url) => {
    const page = Number(url.searchParams.get('page'));
    const list = PAGES[Math.min(page, 2)].map((row) => `<li>${row}`).join('');
    html(
      res,
      `<ul>${list}</ul><h2>Page ${page + 1}</h2>${page < 2 ? `<a id=next href="?page=${page + 1}">Next</a>` : last(page)}`,
    );
  };
  const cases = {
    removed: trap('next.remove()'),
    hidden: trap("next.style.visibility = 'hidden'"),
    attribute: trap("next.setAttribute('disabled', '')"),
    aria: trap("next.ariaDisabled = 'true'"),
    ownClass: trap("next.className = 'pager__next--disabled'"),
    wrapperClass: trap("wrap.className = 'isDisabled'"),
    pointer: trap("next.style.pointerEvents = 'none'"),
    repeats: pager(''),
    wrapsAround: pager('', { turn: '(at + 1) % 3' }),
    wrapsAroundAfterActions: {
      ...pager('', { turn: '(at + 1) % 3' }),
      actions: [
        paginate('#next', { timeout, actions: [evaluate("document.querySelector('i').textContent = ' at the end'")] }),
      ],
    },
    counterGoesOn: pager('', {
      more: "next.addEventListener('click', () => note.textContent = 'Page ' + (clicks + 1))",
    }),
    message: pager("if (clicks > 2) note.textContent = 'No more pages'"),
    ticking: pager('', {
      more: "setInterval(() => document.querySelectorAll('i').forEach((i) => i.textContent = ' at ' + Math.random()), 1000)",
    }),
    slow: { ...pager('next.remove()', { delay: 3500 }), actions: [paginate('#next')] },
    tickingCells: pager('', {
      more: `const cells = document.body.appendChild(document.createElement('table'));
        cells.innerHTML = '<tr><td>Price<td>1'.repeat(40);
        let tick = 1;
        setInterval(() => cells.rows[++tick % 40].cells[1].textContent = tick, 500)`,
    }),
    navigates: { page: linked(() => ''), actions: [paginate('#next', { timeout })] },
    navigatesPastEnd: {
      page: linked((page) => `<a id=next href="?page=${page + 1}">Next</a>`),
      actions: [paginate('#next', { timeout })],
    },
    maxPages: { ...pager(''), actions: [paginate('#next', { maxPages: 3 })] },
  };
  const { steps, stats, notes } = await stepsOf(cases, rows);
  expect(steps).toEqual(Object.fromEntries(Object.keys(cases).map((name) => [name, PAGES])));
  expect(stats['pages.incomplete']).toBeUndefined();
  expect(notes.join()).not.toContain('load more');
});

test('each step has its own number, actions, captures and collected rows', async () => {
  const page = `<ul></ul><button id=next>Next</button><script>let at = 0;
    const show = async () => { document.querySelector('ul').innerHTML = '<li>' + await (await fetch('/api?v=' + at)).json(); next.disabled = at === 2 };
    next.onclick = () => show(at++); show()</script>`;
  const actions = [paginate('#next', { actions: [waitForResponse('/api'), scroll({ collect: 'li' })] })];
  const { steps } = await stepsOf(
    { list: { page, actions, capture: '/api' } },
    (response) => [
      response.step,
      rows(response),
      response.captured.map((one) => one.json()),
      response.actions[0].actions[0].value.url.at(-1),
    ],
    { '/api': (_req, res, url) => json(res, url.searchParams.get('v')) },
  );
  expect(steps.list).toEqual([0, 1, 2].map((n) => [n, [`${n}`], [`${n}`], `${n}`]));
});

test('a button that was never there, and one that is meant for the other action, are pointed out', async () => {
  const { steps, notes } = await stepsOf(
    {
      typo: { ...pager(''), actions: [paginate('#nxt')] },
      loadMore: {
        page: `<ul><li>a<li>b</ul><button id=more onclick="this.previousSibling.innerHTML += '<li>c<li>d'; this.remove()">More</button>`,
        actions: [paginate('#more')],
      },
      clicked: { ...pager('next.remove()'), actions: [click('#next', { repeat: 'untilGone' })] },
    },
    rows,
  );
  expect(steps).toEqual({ typo: [PAGES[0]], clicked: [PAGES[2]], loadMore: [[...'ab'], [...'abcd']] });
  expect(notes.join('\n')).toContain("use click('#more', { repeat: 'untilGone' })");
  expect(notes.join('\n')).toMatch(/paginate\('#nxt'\) found no such button.* The page has a#next/);
  expect(notes.join('\n')).toContain("use paginate('#next')");
});

test('it has to be the last action, and cannot be nested', () => {
  const make = (actions) => () => request('https://pets.example/', { actions });
  expect(make([paginate('a'), click('b')])).toThrow('action 1: paginate() has to be the last');
  expect(make([paginate('a', { actions: [paginate('b')] })])).toThrow(
    '(paginate): action 1: paginate() has to be the last',
  );
});
