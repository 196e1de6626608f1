// What render-crawl's promises ask of each page, done in the cheapest way, for the bare loop. Nothing here judges what it
// gets, and there is still no script of ours in the page, no settling, no robots.txt, no queue on disk and no feed.
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import pLimit from 'p-limit';
import { loadBundle } from '../../dist/bundle/load.js';
import { PROOFS, sampleGap } from '../../dist/core/proofs.js';
import { playwright } from '../../dist/download/browser/launch/playwright.js';
import { job, listeners, send } from './devtools.mjs';

// The pool is one of Playwright's contexts. The command line loads it, and our own code, from code caches.
const { makeResponse } = loadBundle({ ownsProcess: true }).testing();
playwright();

export async function startDuties(browserContextId) {
  // A redirect has to pass robots.txt and the address guard, and a response its limits of type and size.
  listeners.set('Fetch.requestPaused', ({ requestId, responseStatusCode }) => {
    void send('Fetch.continueRequest', { requestId, interceptResponse: responseStatusCode === undefined });
  });
  await send('Fetch.enable', { patterns: [{ resourceType: 'Document' }] });
  let [shortcuts, samples, due] = [0, 0, 0];

  return {
    /** A host gets 8 requests at once. */
    inTurn: pLimit(8),

    /** Only the server knows that a route is gone, so a move asks it too. */
    fetch: (url) => new Promise((answer, fail) => get(url, answer).on('error', fail)).then(text),

    /** The first uses of a shortcut are held against a real load, and so is a sample that thins out. */
    isChecked(shortcut) {
      if (++shortcuts < due) return false;
      if (shortcuts >= PROOFS) due = shortcuts + sampleGap(shortcut, samples++);
      return true;
    },

    /** Dialogs, frames, `Set-Cookie` and the evidence of a failure come as events. */
    openTab: (sessionId, drawn) =>
      Promise.all([
        ...['Page', 'Runtime', 'Network'].map((domain) => send(`${domain}.enable`, {}, sessionId)),
        drawn && send('Emulation.setFocusEmulationEnabled', { enabled: true }, sessionId),
        drawn && send('Emulation.setVisibleSize', { width: 1, height: 1 }, sessionId),
      ]),

    /** A session keeps its cookies, and a kept tab no history. */
    leavePage: (tabToClear) =>
      Promise.all([
        send('Storage.getCookies', { browserContextId }),
        tabToClear && send('Page.resetNavigationHistory', {}, tabToClear),
      ]),

    /** A callback gets the whole page. */
    parse(url, html) {
      const response = makeResponse(html, { url });
      const fields = Object.entries(job.fields).map(([name, selector]) => [name, response.css(selector).text()]);
      const hrefs = response.css(`${job.links}::attr(href)`).getAll();
      return { item: { url, ...Object.fromEntries(fields) }, found: hrefs.map((href) => response.urljoin(href)) };
    },
  };
}
