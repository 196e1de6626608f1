import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Store } from '../../core/output.js';
import { pageScript } from '../../util/package.js';
import { REPORT } from '../format.js';
import { collect } from './collect.js';
import { style } from './style.js';

/** Writes the store's `report.html`, and returns where it is. */
export async function writeReport(store: Store): Promise<string> {
  // With no `<` left in it, no text from a page can end the element.
  const data = JSON.stringify(await collect(store)).replaceAll('<', '\\u003c');
  const script = pageScript('report');
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; img-src 'self' file:; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="referrer" content="no-referrer">
<title>Dataset report</title>
<style>${style}</style>
<body>
<noscript>This report needs JavaScript. It uses no network.</noscript>
<script type="application/json" id="data">${data}</script>
<script>${script}</script>
`;
  await store.put(REPORT, Buffer.from(html));
  return store.folder ? join(store.location, REPORT) : `${store.location.replace(/\/$/, '')}/${REPORT}`;
}
