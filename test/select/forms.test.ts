import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { type Browser, chromium, type Page } from 'playwright';
import { findBrowser } from 'render-crawl';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Site, serve } from '../support/server.js';
import { page } from './support.js';

const GO = '<button id=go name=go value=1>Go</button>';
const TEXT = `<input name="é 猫" value="a+b &amp; é€猫😀~*'"><input type=hidden name=_charset_><textarea name='t"\n'>\n1\n2\r\n</textarea><input type=file name=f>`;

/** The button `#go` is pressed. */
const forms = {
  'text fields': `<form method=POST action=/sent><input type=hidden name=csrf value=" a\nb "><input name=a value="1\n2"><input name=a><input value=nameless>
    <input type=EMAIL name=e value=" a@b.c "><input type=odd name=o value=1 readonly><input name=d dirname=d.dir><output name=out>1</output>${GO}</form>`,
  'typed fields': `<form method=post action=/sent novalidate><input type=number name=n value=x><input type=number name=m value=1.50><input type=range name=r>
    <input type=range name=s min=1 max=10 step=4 value=20><input type=color name=c><input type=color name=c value=#AABBCC><input type=date name=d value=5/3>
    <input type=date name=d value=2024-03-05><input type=datetime-local name=l value="2024-03-05 10:00"><input type=time name=t value=25:00>${GO}</form>`,
  'checkboxes and radios': `<form method=post action=/sent><input type=checkbox name=a checked><input type=checkbox name=b value=1><input type=checkbox name=c value="" checked>
    <input type=radio name=r value=1 checked><input type=radio name=r value=2 checked><input type=radio name=none value=1>${GO}</form>`,
  selects: `<form method=post action=/sent><select name=a><option disabled>0<option> one\n two <option>2</select><select name=b><option selected>1<option selected value="">2</select>
    <select name=c multiple><option selected>1<option>2<optgroup><option selected>3</optgroup><optgroup disabled><option selected>4</optgroup></select>
    <select name=d multiple><option>1</select><select name=e size=2><option>1</select><select name=f><option selected disabled>1<option>2</select><select name=g></select>${GO}</form>`,
  'disabled fields': `<form method=post action=/sent><input name=a disabled><fieldset disabled><legend><input name=b></legend><legend><input name=c></legend>
    <p><input name=d></fieldset><template><input name=f></template><noscript><input name=g></noscript>${GO}</form>`,
  'the form attribute': `<input name=before form=f><form id=f method=post action=/sent><input name=own><input name=away form=g><input name=lost form=none></form>
    <form id=g><input name=after form=f></form><button id=go form=f>Go</button>`,
  'a form inside a table': `<table><form method=post action=/sent><input type=hidden name=h value=1><tr><td><input name=a value=2>${GO}</td></tr></form></table><input name=z>`,
  'the chosen button': `<form action=/other><input type=submit name=a value=1><input type=reset name=r><button type=button name=b value=1></button>
    <input id=go type=submit name=s formaction="/sent?kept=1" formmethod=post><input name=last></form>`,
  'an image button': '<form action=/sent><input id=go type=image name=map alt=Go></form>',
  "a GET form, which replaces the action's query": `<base href="/sent/"><form action="a?old=1#top" enctype=multipart/form-data>${TEXT}${GO}</form>`,
  'a GET form with no fields': '<form action="/sent?old=1"><button id=go>Go</button></form>',
  'no action': `<base href="/other/"><form method=post><input name=a>${GO}</form>`,
  multipart: `<form method=post action=/sent enctype=multipart/form-data>${TEXT}${GO}</form>`,
  'plain text': `<form method=post action=/sent enctype=text/plain>${TEXT}${GO}</form>`,
  'accept-charset': `<form method=post action=/sent accept-charset="nonsense euc-jp">${TEXT}${GO}</form>`,
};
const references = (html) => html.replace(/[^\0-\x7f]/gu, (char) => `&#${char.codePointAt(0)};`);
const legacy = ['windows-1252', 'shift_jis'].flatMap((charset) =>
  ['method=get', 'method=post', 'method=post enctype=multipart/form-data'].map((how) => [
    `${how} in ${charset}`,
    references(`<form ${how} action="/sent/é?q=é猫">${TEXT}${GO}</form>`),
    charset,
  ]),
);

describe('submit sends what Chromium sends', () => {
  let browser: Browser;
  let tab: Page;
  let server: Site;
  let current: { body: Buffer; type: string };
  let onSent: (sent: object) => void;

  const summary = (method, path, type = '', body = Buffer.alloc(0)) => {
    const boundary = /boundary=(.*)/.exec(type)?.[1] ?? '\0';
    return { method, path, type: type.replace(boundary, 'B'), body: body.toString('latin1').replaceAll(boundary, 'B') };
  };

  beforeAll(async () => {
    server = await serve({
      async '*'(req, res) {
        if (req.method === 'GET' && !req.url.startsWith('/sent'))
          return res.writeHead(200, { 'content-type': current.type }).end(current.body);
        onSent(summary(req.method, req.url, req.headers['content-type'], await buffer(req)));
        res.writeHead(204).end();
      },
    });
    const { executable, env } = await findBrowser();
    browser = await chromium.launch({ executablePath: executable, env: { ...process.env, ...env } });
    tab = await browser.newPage();
  });
  afterAll(() => Promise.all([browser?.close(), server?.close()]));

  async function compare(html, charset = 'utf-8', form = undefined, act = async () => {}) {
    current = { body: iconv.encode(`<!doctype html>${html}`, charset), type: `text/html; charset=${charset}` };
    await tab.goto(server.url('/form?page=1'));
    const sent = new Promise((resolve) => {
      onSent = resolve;
    });
    await act();
    await tab.evaluate(() => document.getElementById('go').click());
    const ours = page(current.body, { url: server.url('/form?page=1'), type: current.type }).submit({
      selector: 'form',
      button: '#go',
      form,
    });
    const path = ours.url.slice(server.origin.length).replace(/#.*/, '');
    expect(summary(ours.method, path, ours.headers['content-type'], ours.body)).toEqual(await sent);
  }

  test.each([...Object.entries(forms), ...legacy])('%s', (_name, ...given) => compare(...given));

  test('values that a person filled in, and an upload', async () => {
    const html = `<form method=post action=/sent enctype=multipart/form-data><input type=hidden name=keep value=0><input type=checkbox name=keep value=1>
      <input name=user value=x><input type=checkbox name=news checked><select name=size><option value=s>Small<option value=l>Large</select>
      <input type=file name=photo><input type=hidden name=csrf value=t>${GO}</form>`;
    const content = Buffer.from([0, 255, 13, 10, 10]);
    const photo = { filename: 'é "1".png', type: 'image/png', content };
    await compare(html, 'utf-8', { photo, size: 'Large', news: false, user: 'ann', keep: true }, async () => {
      await tab.setInputFiles('[name=photo]', { name: photo.filename, mimeType: photo.type, buffer: content });
      await tab.selectOption('select', 'l');
      await tab.fill('[name=user]', 'ann');
      for (const box of await tab.$$('[type=checkbox]')) await box.evaluate((element) => element.click());
    });
  });
});

describe('submit', () => {
  const response = page(`<form id=search action=/s><input name=q></form>
    <div id=box><form method=post action=/in><input name=user><input name=x value=1><button name=do value=in>Log in</button><button name=do value=up>Sign up</button></form></div>`);
  const body = (options) => response.submit(options).body.toString();

  test('finds the form by its fields or by a selector, and presses its first button or the named one', () => {
    expect(response.submit().url).toBe('https://pets.example/s?q=');
    expect(body({ form: { user: 'a', x: null, extra: [1, 2] } })).toBe('user=a&do=in&extra=1&extra=2');
    expect(body({ selector: '#box', button: 'Sign up' })).toBe('user=&x=1&do=up');
    expect(body({ selector: '[name=user]', button: false })).toBe('user=&x=1');
    expect(response.submit({ selector: '#box', callback: 'next' })).toMatchObject({
      method: 'POST',
      callback: 'next',
      referer: response.url,
      headers: { origin: 'https://pets.example' },
    });
  });

  test('says what the page has when it cannot', () => {
    expect(() => response.submit({ selector: '#login' })).toThrow(/No form matches "#login".*form\[id="search"\]/);
    expect(() => response.submit({ selector: '#box', button: 'Out' })).toThrow(/no submit button "Out"/);
    expect(() => response.submit({ form: { q: { filename: 'a', content: 'b' } } })).toThrow(/not a multipart/);
    expect(() => page('<p>').submit()).toThrow(/no <form>/);
    expect(() => page('<form action="javascript:x()">').submit()).toThrow(/fill\(\) and click\(\)/);
  });
});

test('the button picks among forms, an option goes by what it shows, and a miss lists the buttons', () => {
  const response = page(`<form action=/search><button>Find</button></form><form action=/pets>
    <select name=a><option>-<option value=1>&nbsp;&nbsp;Cats</select>
    <select name=b><option>-<option value=2 label=Dogs></select><button>Go!</button></form>`);
  expect(response.submit({ button: 'Go!' }).url).toBe('https://pets.example/pets?a=-&b=-');
  expect(response.submit({ form: { a: 'Cats', b: 'Dogs' } }).url).toBe('https://pets.example/pets?a=1&b=2');
  expect(() => response.submit({ button: 'Stop!' })).toThrow('no submit button "Stop!". It has: button "Find".');
});
