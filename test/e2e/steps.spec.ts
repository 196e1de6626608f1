import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../support/server.js';
import { expect } from './fixtures.js';
import { test } from './window.js';

let site;
test.beforeAll(async () => {
  site = await serve({
    '/': `<main></main><button id=next>Next</button><script>let at = 0;
      (next.onclick = () => {
        document.querySelector('main').innerHTML = ['Bolt', 'Nut'].map((name) => '<h2 class=page' + at + '>' + name + at + '</h2>').join('');
        next.disabled = ++at === 4;
      })()</script>`,
  });
});
test.afterAll(() => site.close());

const ALL = [0, 1, 2, 3].map((page) => [`Bolt${page}`, `Nut${page}`]);
const headingsIn = (folder) => JSON.parse(readFileSync(join(folder, 'out.json'), 'utf8')).map((item) => item.headings);

test('a headed run pauses at the step that fails, and goes on from there', async ({ onDisplay, folder }) => {
  writeFileSync(
    join(folder, 'parts.ts'),
    `import { defineSpider, paginate, waitFor } from 'render-crawl';
    export default defineSpider({
      name: 'parts',
      startUrls: ['${site.url()}'],
      actions: [paginate('#next', { actions: [waitFor('h2:not(.page2)', { timeout: 1000 })] })],
      parse: (response) => ({ headings: response.css('h2::text').getAll() }),
    });`,
  );
  const run = await onDisplay(['run', 'parts.ts', '--headed', '-O', 'out.json'], { terminal: true });
  await run.sees('paused>');
  expect(run.printed()).toContain('(step 2, try 1 of 3)');
  const { overlay } = await run.attach();
  expect(await overlay.text()).toContain('step 2');
  run.photograph('step');
  await overlay.press('Skip');
  expect(await run.code, run.printed()).toBe(0);
  expect(headingsIn(folder)).toEqual(ALL);
});

test('record writes paginate for a repeated click that replaces rows', async ({ onDisplay, folder }) => {
  const run = await onDisplay(['record', site.url(), '-o', 'parts.ts']);
  await run.sees('Recording.');
  const { page, overlay } = await run.attach();
  await page.click('#next');
  await expect.poll(overlay.text).toContain("click('#next')");
  await page.click('#next');
  await expect.poll(overlay.text).toContain("paginate('#next')");
  await overlay.press('Finish');
  expect(await run.code, run.printed()).toBe(0);
  const again = await onDisplay(['run', 'parts.ts', '-O', 'out.json']);
  expect(await again.code, again.printed()).toBe(0);
  expect(headingsIn(folder)).toEqual(ALL);
});
