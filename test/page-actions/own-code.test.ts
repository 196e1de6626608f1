import { click, custom, fill, typeText, waitForResponse } from 'render-crawl';
import { beforeAll, expect, test } from 'vitest';
import { renderAll } from '../support/pages.js';

const keys = `<input value=a><p></p><script>
  const [input, p] = document.querySelectorAll('input, p');
  input.onkeyup = () => p.append(input.value + ' ')</script>`;
const flag = "<script>document.write('<p>' + window.flag)</script>";
const counter = `<button onclick="fetch('/api?v=1').then(() => setTimeout(() => this.after('late '), 1500))">Go</button>`;

let crawl;
beforeAll(async () => {
  const cases = {
    filled: { page: keys, actions: [fill('input', 'bc')] },
    typed: { page: keys, actions: [typeText('input', 'bc')] },
    script: {
      page: `${flag}</p><iframe src=/plain></iframe>`,
      initScript: () => {
        window.flag = 'set';
      },
    },
    plain: { page: flag },
    text: { page: flag, initScript: "window.flag = 'text'" },
    prepared: {
      page: "<script src=/flag.js></script><script>document.write('<p>' + window.flag)</script>",
      prepare: 'mock',
    },
    unprepared: { page: "<script src=/flag.js></script><script>document.write('<p>' + window.flag)</script>" },
    acts: { page: counter, actions: [custom('twice')] },
    actFails: { page: counter, actions: [custom('typo')] },
  };
  const methods = {
    mock: (page) => page.route('**/flag.js', (route) => route.fulfill({ body: "window.flag = 'mocked'" })),
    async twice(page, { act, settle }) {
      const [, answer] = await act(click('button'), waitForResponse('/api'));
      await page.click('button');
      await settle();
      return [answer.value.status, await page.innerText('body')];
    },
    typo: (_page, { act }) => act(click('buton', { timeout: 200 })),
  };
  // In one tab, so that what a request sets up would reach the next.
  const settings = { concurrency: 1, browser: { pages: 1 } };
  crawl = await renderAll(cases, { methods, settings, routes: { '/flag.js': (_req, res) => res.end() } });
});

test('fill sets off a filter that listens for keys, and typeText does at each key', () => {
  expect([crawl.texts('filled', 'p'), crawl.texts('typed', 'p')]).toEqual([['bc'], ['ab abc']]);
});

test("initScript runs before the scripts of the page and its frames, and not in the tab's next page", () => {
  expect(['script', 'plain', 'text'].map((name) => crawl.texts(name, 'p'))).toEqual([
    ['set', 'set'],
    ['undefined'],
    ['text'],
  ]);
});

test('prepare gets the page before it loads, and leaves nothing to the next', () => {
  expect([crawl.texts('prepared', 'p'), crawl.texts('unprepared', 'p')]).toEqual([['mocked'], ['undefined']]);
});

test('a custom action runs the built-in ones and settles, and fails when one of them does', () => {
  expect(crawl.of('acts').actions[0].value).toEqual([200, 'Golate late']);
  expect(crawl.of('actFails').actions[0].error).toMatch(/^click\('buton'\): nothing matched/);
});
