// The ceiling: our browser flags and nothing else of ours. It speaks DevTools itself, reads the fields in the page, draws
// no frame, and has no robots.txt, session, settling or clearing of tabs. With the argument `in-app` it loads one page in
// each tab and then moves by the app's router, with no check. With `dutiful` it also does what is in `duties.mjs`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { chromiumFlags } from '../../dist/download/browser/chromium/flags.js';

const job = JSON.parse(process.env.BENCH_JOB);
const inApp = process.argv.includes('in-app');
const flags = [
  ...['--no-sandbox', '--no-startup-window', '--remote-debugging-pipe', `--user-data-dir=${resolve('profile')}`],
  ...chromiumFlags({ headed: false, visual: false, open: true, args: [] }),
];
const browser = spawn(job.browser, flags, { stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'] });
const answers = new Map();
const listeners = new Map();
let [id, rest] = [0, ''];
browser.stdio[4].setEncoding('utf8').on('data', (text) => {
  const messages = (rest + text).split('\0');
  rest = messages.pop();
  for (const message of messages.map((one) => JSON.parse(one))) {
    answers.get(message.id)?.(message.result);
    listeners.get(message.method)?.(message.params);
  }
});
const send = (method, params, sessionId) =>
  new Promise((answer, fail) => {
    const timer = setTimeout(
      () => fail(new Error(`No answer to ${method} ${JSON.stringify(params ?? {}).slice(-120)}`)),
      20_000,
    );
    answers.set(++id, (result) => answer(result, clearTimeout(timer)));
    browser.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
  });

async function read({ ready, fields, links }, url, { stay, move, whole }) {
  const heading = () => document.querySelector(ready)?.textContent;
  const before = move ? heading() : undefined;
  if (move && url.includes('#')) location.replace(url);
  else if (move) {
    history.replaceState(null, '', url);
    dispatchEvent(new PopStateEvent('popstate'));
  }
  if (location.href !== url) return undefined;
  while (!heading() || heading() === before || document.readyState === 'loading') {
    await new Promise((go) => {
      new MutationObserver((_changes, self) => go(self.disconnect())).observe(document, {
        childList: true,
        subtree: true,
        characterData: true,
      });
      if (!move) document.addEventListener('readystatechange', go);
    });
  }
  const field = ([name, selector]) => [name, document.querySelector(selector)?.textContent.trim()];
  const page = whole
    ? { html: document.documentElement.outerHTML }
    : {
        item: { url, ...Object.fromEntries(Object.entries(fields).map(field)) },
        found: Array.from(document.querySelectorAll(links), (link) => link.href),
      };
  // Otherwise leaving the page, or a router's look at the scroll position, would lay it out.
  document.documentElement.hidden = true;
  // From the same path, a hash route would not be loaded.
  if (!stay) history.replaceState(null, '', '/elsewhere');
  return page;
}

const { startDuties } = process.argv.includes('dutiful') ? await import('./duties.mjs') : {};
const [queue, seen, lines] = [[job.start], new Set([job.start]), []];
const { browserContextId } = await send('Target.createBrowserContext');
const duties = await startDuties?.({ job, send, listeners, browserContextId });
function keep({ item, found }) {
  for (const link of found) if (seen.size < seen.add(link).size) queue.push(link);
  lines.push(JSON.stringify(item));
}
async function work() {
  const { targetId } = await send('Target.createTarget', { url: 'about:blank', browserContextId });
  const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
  const { windowId } = await send('Browser.getWindowForTarget', { targetId });
  await send('Browser.setWindowBounds', { windowId, bounds: { windowState: 'minimized' } });
  await duties?.openTab(sessionId);
  const way = { stay: inApp, move: false, whole: !!duties };
  while (lines.length < seen.size) {
    const url = queue.shift();
    if (!url) {
      await new Promise((go) => setTimeout(go, 10));
      continue;
    }
    if (!way.move) await send('Page.navigate', { url }, sessionId);
    const expression = `(${read})(${JSON.stringify(job)}, ${JSON.stringify(url)}, ${JSON.stringify(way)})`;
    way.move = inApp;
    let page;
    while (!page) {
      const answer = await send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true }, sessionId);
      page = answer?.result.value;
    }
    if (duties) {
      await duties.leavePage(inApp ? undefined : sessionId);
      // The tab goes on meanwhile.
      setImmediate(() => keep(duties.parse(url, page.html)));
    } else keep(page);
  }
}
await Promise.all(Array.from({ length: job.tabs }, work));
writeFileSync(job.output, lines.join('\n'));
send('Browser.close').catch(() => {});
await once(browser, 'exit');
process.exit();
