// The ceiling: our browser flags and nothing else of ours. It speaks DevTools itself, reads the fields in the page, draws
// no frame, and has no robots.txt, session, settling or clearing of tabs. Its arguments add to that:
//   in-app   It loads one page in each tab, and then moves by the app's router.
//   dutiful  It also does what is in `duties.mjs`.
//   drawn    With `dutiful`: a page gets one frame before it is read, which is the least that its observers need.
//   auto     With `dutiful`: it is told which pages need no browser, and fetches those over HTTP.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { close, job, send } from './devtools.mjs';

const [inApp, dutiful, drawn, auto] = ['in-app', 'dutiful', 'drawn', 'auto'].map((word) => process.argv.includes(word));

async function read({ ready, fields, links }, url, { stay, move, whole, drawn }) {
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
  if (drawn) await new Promise((go) => requestAnimationFrame(() => setTimeout(go)));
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

const { startDuties } = dutiful ? await import('./duties.mjs') : {};
const [queue, plainQueue, seen, lines] = [[], [], new Set(), []];
const { browserContextId } = await send('Target.createBrowserContext');
const duties = await startDuties?.(browserContextId);

function add(url) {
  if (seen.size < seen.add(url).size) (auto && url.includes('/articles/') ? plainQueue : queue).push(url);
}

function keep({ item, found }) {
  found.forEach(add);
  lines.push(JSON.stringify(item));
}

async function* urlsIn(list) {
  while (lines.length < seen.size) {
    if (list.length > 0) yield list.shift();
    else await sleep(10);
  }
}

async function visit(sessionId, url, move) {
  if (!move) await send('Page.navigate', { url }, sessionId);
  const way = { stay: inApp, move, whole: dutiful, drawn };
  const expression = `(${read})(${JSON.stringify(job)}, ${JSON.stringify(url)}, ${JSON.stringify(way)})`;
  let page;
  while (!page) {
    const answer = await send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true }, sessionId);
    page = answer?.result.value;
  }
  await duties?.leavePage(move ? undefined : sessionId);
  return page;
}

async function moveAndCheck(sessionId, url) {
  const [moved] = await Promise.all([visit(sessionId, url, true), url.includes('#') || duties.fetch(url)]);
  if (!duties.isChecked('inApp')) return moved;
  await send('Runtime.evaluate', { expression: "history.replaceState(null, '', '/elsewhere')" }, sessionId);
  return visit(sessionId, url, false);
}

async function browse() {
  const { targetId } = await send('Target.createTarget', { url: 'about:blank', browserContextId });
  const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
  const { windowId } = await send('Browser.getWindowForTarget', { targetId });
  await send('Browser.setWindowBounds', { windowId, bounds: { windowState: 'minimized' } });
  await duties?.openTab(sessionId, drawn);
  let move = false;
  for await (const url of urlsIn(queue)) {
    if (duties) {
      const { html } = await duties.inTurn(() => (move ? moveAndCheck(sessionId, url) : visit(sessionId, url, false)));
      // The tab goes on meanwhile.
      setImmediate(() => keep(duties.parse(url, html)));
    } else keep(await visit(sessionId, url, move));
    move = inApp;
  }
}

async function fetchPlain() {
  for await (const url of urlsIn(plainQueue)) {
    const html = await duties.inTurn(() => duties.fetch(url));
    if (duties.isChecked('auto')) queue.unshift(url);
    else setImmediate(() => keep(duties.parse(url, html)));
  }
}

add(job.start);
await Promise.all([...Array.from({ length: job.tabs }, browse), ...Array.from({ length: auto ? 8 : 0 }, fetchPlain)]);
writeFileSync(job.output, lines.join('\n'));
await close();
process.exit();
