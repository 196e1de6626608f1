import { expect, test } from 'vitest';
import { renderAll } from '../support/pages.js';

const freeze = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

// The server shares the crawler's process. While that stands still, the page is read and then gets its script.
function whileFrozen(req) {
  const code = `document.querySelector('p').textContent = 'done';`;
  freeze(250);
  req.socket.write(
    `HTTP/1.1 200 OK\r\ncontent-type: text/javascript\r\ncontent-length: ${code.length}\r\nconnection: close\r\n\r\n${code}`,
  );
  freeze(250);
  req.socket.end();
}

test('a page is read again if its script arrives before a busy crawler has seen the first reading', async () => {
  const page = `<p>shell</p><script>fetch('/api?ms=100').then(() => import('/late.js'))</script>`;
  // Playwright listens to a crawl's first pages, to find their JSON. The later ones have their events held.
  const names = [...'abcdefg'];
  const crawl = await renderAll(Object.fromEntries(names.map((name) => [name, { page }])), {
    routes: { '/late.js': whileFrozen },
    settings: { browser: { pages: 1 } },
  });
  expect(names.flatMap((name) => crawl.texts(name, 'p'))).toEqual(names.map(() => 'done'));
});
