// The ceiling for real loads: our browser flags and nothing else of ours. It speaks DevTools itself, reads the fields in
// the page, draws no frame, and has no robots.txt, session, settling or clearing of tabs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { chromiumFlags } from '../../dist/download/browser/chromium/flags.js';

const job = JSON.parse(process.env.BENCH_JOB);
const flags = [
  ...['--headless', '--no-sandbox', '--no-startup-window', '--remote-debugging-pipe', '--disable-back-forward-cache'],
  ...['--disable-background-networking', '--disable-field-trial-config', `--user-data-dir=${resolve('profile')}`],
  '--enable-begin-frame-control',
  ...chromiumFlags({ headed: false, visual: false, open: true, args: [] }),
];
const browser = spawn(job.browser, flags, { stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'] });
const answers = new Map();
let [id, rest] = [0, ''];
browser.stdio[4].setEncoding('utf8').on('data', (text) => {
  const messages = (rest + text).split('\0');
  rest = messages.pop();
  for (const message of messages.map((one) => JSON.parse(one))) answers.get(message.id)?.(message.result);
});
const send = (method, params, sessionId) =>
  new Promise((answer) => {
    answers.set(++id, answer);
    browser.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
  });

async function read({ ready, fields, links }, url) {
  if (location.href !== url) return undefined;
  while (!document.querySelector(ready) || document.readyState === 'loading') {
    await new Promise((go) => {
      new MutationObserver(go).observe(document, { childList: true, subtree: true });
      document.addEventListener('readystatechange', go);
    });
  }
  const field = ([name, selector]) => [name, document.querySelector(selector)?.textContent.trim()];
  const found = Array.from(document.querySelectorAll(links), (link) => link.href);
  // From the same path, a hash route would not be loaded.
  history.replaceState(null, '', '/elsewhere');
  return { item: { url, ...Object.fromEntries(Object.entries(fields).map(field)) }, found };
}

const [queue, seen, lines] = [[job.start], new Set([job.start]), []];
const { browserContextId } = await send('Target.createBrowserContext');
async function work() {
  const { targetId } = await send('Target.createTarget', { url: 'about:blank', browserContextId });
  const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
  while (lines.length < seen.size) {
    const url = queue.shift();
    if (!url) {
      await new Promise((go) => setTimeout(go, 10));
      continue;
    }
    await send('Page.navigate', { url }, sessionId);
    const expression = `(${read})(${JSON.stringify(job)}, ${JSON.stringify(url)})`;
    let page;
    while (!page) {
      const answer = await send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true }, sessionId);
      page = answer?.result.value;
    }
    for (const link of page.found) if (seen.size < seen.add(link).size) queue.push(link);
    lines.push(JSON.stringify(page.item));
  }
}
await Promise.all(Array.from({ length: job.tabs }, work));
writeFileSync(job.output, lines.join('\n'));
void send('Browser.close');
await once(browser, 'exit');
