import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { fetchAll, listen, withoutMachineProxies } from '../../support/http.js';

withoutMachineProxies();

test('a crawl of many hosts keeps few sockets open', async () => {
  let [open, most] = [0, 0];
  const urls = [];
  while (urls.length < 150) {
    const server = createServer({ keepAliveTimeout: 75_000 }, (_req, res) => res.end('page'));
    server.on('connection', (socket) => {
      most = Math.max(most, ++open);
      socket.on('close', () => open--);
    });
    urls.push(`http://127.0.0.1:${await listen(server)}/`);
  }
  const { results } = await fetchAll(urls, { concurrency: 4 });
  expect(results.map(({ text }) => text)).toEqual(urls.map(() => 'page'));
  // 48, and those that are closing.
  expect(most).toBeLessThan(70);
});
