import { fileURLToPath } from 'node:url';
import {
  check,
  click,
  custom,
  evaluate,
  fill,
  hover,
  press,
  screenshot,
  select,
  settle,
  upload,
  wait,
  waitFor,
  waitForFunction,
  waitForRequest,
  waitForResponse,
  waitForUrl,
} from 'render-crawl';
import { beforeAll, expect, test } from 'vitest';
import { renderAll, slowly } from '../support/pages.js';

const soon = { timeout: 300 };
const say = '<p id=out></p><script>const say = (word) => out.append(word + " ")</script>';
const more = (last: string) => `<ul id=list></ul><button class=load-more>Load more</button><script>
  const button = document.querySelector('button');
  button.onclick = async () => { button.hidden = true; await fetch('/api?ms=50&v=' + list.children.length);
    list.insertAdjacentHTML('beforeend', '<li>x</li>'); button.hidden = false; if (list.children.length === 5) ${last}; };</script>`;
const bytes = Buffer.from([0, 255, 1, 254]);
const oneTrust = `<p id=out></p><script>const answer = (word) => { out.textContent = word; document.querySelector('.banner').remove(); }</script>
  <div id=onetrust-banner-sdk class=banner style="position:fixed;inset:0"><button id=onetrust-accept-btn-handler onclick="answer('yes')">A</button>
  <button id=onetrust-reject-all-handler onclick="answer('no')">B</button></div>`;

let crawl;
beforeAll(async () => {
  crawl = await renderAll(
    {
      input: {
        page: `${say}<input id=q onkeydown="event.key === 'Enter' && say(value)"><select onchange="say(value)"><option>-<option value=c>Cat</select>
          <label><input type=checkbox hidden onchange="say('ticked')">Tick</label><b onmouseover="say('hovered')">b</b>
          <input id=file type=file hidden onchange="say(files[0].name)"><button onclick="file.click()">Choose</button>`,
        actions: [
          fill('#q', 'dogs'),
          press('Enter'),
          select('select', 'Cat'),
          check('[type=checkbox]'),
          hover('b'),
          upload('#file', fileURLToPath(import.meta.url)),
          upload('text=Choose', { name: 'é.bin', buffer: bytes }),
        ],
      },
      waits: {
        page: `<p id=out>a</p><i class=spin>.</i><button>Go</button><script>document.querySelector('button').onclick = async () => {
          await fetch('/api?ms=50&v=go'); history.pushState(0, '', '/went'); out.innerHTML = '<b>1</b><b>2</b>';
          setTimeout(() => { out.innerHTML += '<b>3</b>'; document.querySelector('i').remove(); }, 100); }</script>`,
        actions: [
          click('button'),
          waitForResponse('**/api?*v=go'),
          waitForUrl(/went$/),
          waitFor('b', { count: 3 }),
          waitFor('.spin', { state: 'detached' }),
          waitForFunction((n) => document.querySelectorAll('b').length === n, { arg: 3 }),
          wait(1),
          settle(),
          waitForRequest('/api', { ...soon, optional: true }),
        ],
      },
      firstLoad: {
        page: `<p>a</p><script>fetch('/api?v=1')</script>`,
        actions: [waitFor('p'), waitForRequest('/api?v=1')],
      },
      shownLate: {
        page: `<p id=out hidden>old</p><meta name=never><script>fetch('/api?ms=200').then(() => { out.hidden = false; out.textContent = 'new'; })</script>`,
        actions: [waitFor('#out'), waitFor('meta')],
      },
      spinnerToCome: {
        page: `<p id=out>old</p><script>setTimeout(async () => { out.className = 'spin'; await fetch('/api?ms=100'); out.className = ''; out.textContent = 'new'; }, 100)</script>`,
        actions: [waitFor('.spin', { state: 'hidden' })],
      },
      deep: {
        page: `<x-a><template shadowrootmode=open><button onclick="textContent = 'in shadow'">Shadow</button></template></x-a><iframe src=/frame></iframe>`,
        actions: [
          waitFor('#framed'),
          waitFor('x-a button'),
          waitFor('text=Shadow'),
          click('x-a button'),
          click('#framed'),
        ],
      },
      navigates: {
        page: '<h1>First</h1><a href=/moved>Next</a>',
        actions: [click('a'), waitFor('h1'), evaluate(() => document.title)],
      },
      submits: {
        page: '<h1>First</h1><form action=/second><input name=q></form>',
        actions: [fill('input', 'x'), press('Enter'), waitFor('h1')],
      },
      staleMatch: {
        page: `<h1>Old</h1><button onclick="fetch('/api?ms=200').then(() => { document.querySelector('h1').textContent = 'New'; })">Go</button>`,
        actions: [click('button'), waitFor('h1')],
      },
      untilGone: { page: more('button.remove()'), actions: [click('button', { repeat: 'untilGone' })] },
      untilDisabled: { page: more('button.disabled = true'), actions: [click('button', { repeat: 'untilGone' })] },
      slowButton: {
        page: more('button.remove()').replace(
          'await fetch',
          'list.children.length === 1 && await new Promise((go) => setTimeout(go, 1200)); await fetch',
        ),
        actions: [click('button', { repeat: 'untilGone' })],
      },
      hydrates: {
        page: '<button>Dry</button><script defer src=/hydrate.js></script>',
        actions: [waitFor('button'), click('button')],
      },
      sandboxed: {
        page: (_req, res) =>
          res.writeHead(200, { 'content-type': 'text/html', 'content-security-policy': 'sandbox' }).end('<p>inert</p>'),
      },
      popUps: { page: `<p>stays</p><script>setInterval(() => open('about:blank'), 300)</script>` },
      twice: { page: more(''), actions: [click('button', { repeat: 2 })] },
      dead: { page: '<button>More</button>', actions: [click('button', { repeat: 'untilGone' })] },
      absent: { page: '<p>a</p>', actions: [click('#accept', { optional: true, timeout: 600_000 }), waitFor('p')] },
      values: {
        page: (_req, res) =>
          res
            .writeHead(200, { 'content-type': 'text/html', 'content-security-policy': "script-src 'none'" })
            .end('<title>T</title><p style="width:50px;height:20px">a</p>'),
        actions: [
          evaluate(async ({ at }) => at.getTime(), { at: new Date(5) }),
          { action: 'evaluate', fn: 'document.title' },
          evaluate(
            {
              method() {
                return 1;
              },
            }.method,
          ),
          evaluate('const a = 2; a + 1'),
          custom('title', { arg: '!' }),
          screenshot({ selector: 'p' }),
        ],
        screenshot: true,
      },
      captures: {
        page: `<p>a</p><script>fetch('/api?v=one').then(() => fetch('/api?v=two', { method: 'POST', body: 'q' })).then((r) => r.json()); fetch('/other')</script>`,
        capture: '/api',
      },
      attachment: { page: '<a href=/report>Get</a>', actions: [click('a'), evaluate(() => 1)] },
      blob: {
        page: `<button onclick="setTimeout(() => Object.assign(document.createElement('a'), { href: window.URL.createObjectURL(new Blob(['a,b'])), download: 'x.csv' }).click(), 50)">Get</button>`,
        actions: [click('button')],
      },
      newWindow: { page: '<a href=/report target=_blank>Get</a>', actions: [click('a')] },
      knownDialog: { page: oneTrust, consent: 'reject' },
      leftAlone: { page: oneTrust },
      plainDialog: {
        page: `<p id=out></p><div style="position:fixed;bottom:0;background:#fff">We use cookies to improve your experience.
          <button>Accept all</button><button onclick="out.textContent = 'no'; parentNode.remove()">Reject all</button></div>`,
        consent: 'reject',
      },
      noDialog: { page: '<p id=out>Our cookie recipes</p>', consent: 'reject' },
      misspelt: { page: more(''), actions: [waitFor('ul'), click('.load-mor', soon), wait(1)] },
      misspeltText: { page: more(''), actions: [waitFor('text=Load mroe', soon)] },
      tooFew: { page: '<p>a</p>', actions: [waitFor('p', { count: 2, ...soon })] },
      covered: {
        page: '<button id=buy>Buy</button><div class=veil style="position:fixed;inset:0">Sign up</div>',
        actions: [click('#buy', soon)],
      },
      hidden: { page: '<nav id=menu hidden><button>Buy</button></nav>', actions: [click('button', soon)] },
      noOption: {
        page: '<select><option>Cat<option>Dog</select>',
        actions: [select('select', 'Cow', { timeout: 2000 })],
      },
      badSelector: { page: '<p>a</p>', actions: [waitFor('p[')] },
      closure: { page: '<p>a</p>', actions: [evaluate(() => soon)] },
      stuck: { page: '<p>a</p>', actions: [custom('never', soon)] },
    },
    {
      // How many windows it has opened depends on the clock.
      compare: { except: ['popUps'] },
      routes: {
        '/frame': slowly(
          200,
          `<button id=framed onclick="fetch('/api?ms=100').then(() => { textContent = 'in frame'; })">Frame</button>`,
        ),
        '/hydrate.js': slowly(
          400,
          `document.querySelector('button').onclick = ({ target }) => { target.textContent = 'Wet'; }`,
        ),
        '/moved': (_req, res) => res.writeHead(302, { location: '/second' }).end(),
        '/second': (_req, res) =>
          setTimeout(
            () =>
              res
                .writeHead(201, { 'content-type': 'text/html', 'x-page': '2' })
                .end('<title>Two</title><h1>Second</h1>'),
            200,
          ),
        '/report': (_req, res) =>
          res.writeHead(200, { 'content-disposition': 'attachment; filename=report.bin' }).end(bytes),
      },
      methods: {
        title: async (page, { arg }) => (await page.title()) + arg,
        never: () => new Promise(() => {}),
      },
    },
  );
}, 240_000);

const results = (name: string) => crawl.of(name).actions;
const outcomes = (name: string) => results(name).map(({ status, error }) => error ?? status);
const allSucceed = (name: string) => expect(outcomes(name)).toEqual(results(name).map(() => 'success'));

test('input reaches fields, hidden checkboxes and file choosers', () => {
  allSucceed('input');
  expect(crawl.texts('input', '#out')).toEqual(['dogs c ticked hovered actions.test.ts é.bin']);
});

test('each kind of wait ends on its event, and traffic counts from the previous action', () => {
  expect(outcomes('waits')).toEqual([...Array(8).fill('success'), expect.stringContaining('One did before')]);
  expect(results('waits')[1].value).toMatchObject({ status: 200 });
  expect(crawl.of('waits').url).toBe(crawl.server.url('/went'));
  allSucceed('firstLoad');
});

test.for(['shownLate', 'spinnerToCome'])('waitFor is not fooled by how the page starts: %s', (name) => {
  allSucceed(name);
  expect(crawl.texts(name, '#out')).toEqual(['new']);
});

test('actions reach into shadow roots and frames', () => {
  allSucceed('deep');
  expect(crawl.texts('deep', 'button')).toEqual(['in shadow', 'in frame']);
});

test.for(['navigates', 'submits'])('after an action that navigates, all describes the new page: %s', (name) => {
  allSucceed(name);
  expect(crawl.of(name)).toMatchObject({
    url: expect.stringContaining('/second'),
    status: 201,
    headers: { 'x-page': '2' },
  });
  expect(crawl.texts(name, 'h1')).toEqual(['Second']);
  expect(results('navigates')[2].value).toBe('Two');
});

test('a waitFor that the old content satisfies does not cut a click short', () => {
  expect(crawl.texts('staleMatch', 'h1')).toEqual(['New']);
});

test.for([
  ['untilGone', 5, 'gone'],
  ['untilDisabled', 5, 'gone'],
  ['slowButton', 5, 'gone'],
  ['twice', 2, 'repeat'],
])('a click repeats: %s', ([name, clicks, ended]) => {
  expect(results(name)[0].value).toEqual({ clicks, ended });
  expect(crawl.texts(name, 'li')).toHaveLength(clicks);
});

test('a click on a button that the server drew waits for the scripts that bring it to life', () => {
  expect(crawl.texts('hydrates', 'button')).toEqual(['Wet']);
});

test('a page that may run no script, and one that keeps opening windows, are read', () => {
  expect(['sandboxed', 'popUps'].flatMap((name) => crawl.texts(name, 'p'))).toEqual(['inert', 'stays']);
});

test('an optional click with no target fails without waiting out its timeout, and the rest go on', () => {
  expect(results('absent').map(({ status }) => status)).toEqual(['failed', 'success']);
});

test('evaluate, custom and screenshot give values, under a strict CSP too', () => {
  const values = results('values').map(({ value }) => value);
  expect(values.slice(0, 5)).toEqual([5, 'T', 1, 3, 'T!']);
  expect([values[5].readUInt32BE(16), values[5].readUInt32BE(20)]).toEqual([50, 20]);
  expect(crawl.of('values').screenshot.toString('latin1', 1, 4)).toBe('PNG');
});

test("capture keeps the page's matching fetches as responses", () => {
  const { captured } = crawl.of('captures');
  expect(captured.map((one) => [one.request.method, one.json()])).toEqual([
    ['GET', 'one'],
    ['POST', 'two'],
  ]);
});

test.for([
  ['attachment', 'report.bin', bytes],
  ['newWindow', 'report.bin', bytes],
  ['blob', 'x.csv', Buffer.from('a,b')],
])("a download is the click's value: %s", ([name, filename, body]) => {
  expect(results(name)[0].value).toMatchObject({ filename, body });
  expect(crawl.of(name).status).toBe(200);
});

test('consent dialogs are turned down when asked, and only then', () => {
  const said = ['knownDialog', 'plainDialog', 'leftAlone', 'noDialog'].flatMap((name) => crawl.texts(name, '#out'));
  expect(said).toEqual(['no', 'no', '', 'Our cookie recipes']);
  expect(crawl.stats['consent.rejected']).toBe(2);
});

test('a failed action names the nearest selector, and the rest are skipped', () => {
  expect(outcomes('misspelt')).toEqual([
    'success',
    'nothing matched in 0.3 s. The page has button.load-more "Load more".',
    'skipped',
  ]);
});

test.for([
  ['misspeltText', 'The page has button.load-more "Load more"'],
  ['tooFew', 'only 1 of 2 matched in 0.3 s'],
  ['covered', 'button#buy "Buy" is covered by div.veil "Sign up"'],
  ['hidden', 'is hidden by display: none on nav#menu'],
  ['noOption', 'It has: Cat, Dog.'],
  ['badSelector', 'p['],
  ['closure', 'pass them as its arg'],
  ['dead', 'changed nothing'],
  ['stuck', 'did not return in 0.3 s'],
])('a failure says why: %s', ([name, words]) => {
  expect(results(name)[0].error).toContain(words);
});

test('kept tabs give what fresh pages give', () => {
  expect(crawl.kept).toEqual(crawl.fresh);
  expect(crawl.stats['browser.tabs.opened']).toBeLessThan(crawl.stats['pages.rendered']);
});
