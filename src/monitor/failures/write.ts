import { createHash } from 'node:crypto';
import { dirname, relative, resolve, sep } from 'node:path';
import { toError } from '../../core/errors.js';
import type { Ending, Runtime } from '../../core/runtime.js';
import { fileName } from '../../util/file-name.js';
import { pageScript } from '../../util/package.js';
import { shownPath } from '../../util/shown-path.js';
import { writeWhole } from '../../util/write-whole.js';
import { style } from '../dashboard/style.js';
import { shownText } from '../shown-text.js';
import { headline } from '../summary.js';
import type { FailuresPage } from './entry.js';
import type { FailureList } from './list.js';

/** Writes the run's failures as a page beside their evidence. Resolves to the summary's line; never rejects. */
export async function writeFailures({ name, settings }: Runtime, list: FailureList, ending: Ending): Promise<string> {
  const path = resolve(settings.workDir, 'failures', `${fileName(name)}.html`);
  const linkTo = (file: string): string => relative(dirname(path), file).split(sep).map(encodeURIComponent).join('/');
  const page: FailuresPage = {
    name,
    time: Date.now(),
    headline: shownText(headline(ending), 2000),
    failures: list.since(0).map((view) => ({ ...view, screenshot: view.screenshot && linkTo(view.screenshot) })),
    unlisted: list.unlisted,
  };
  try {
    await writeWhole(path, htmlOf(page), 0o600);
    return `To see each failure, open ${shownPath(path)}`;
  } catch (error) {
    return `The failures could not be written to ${path}: ${toError(error).message}`;
  }
}

function htmlOf(page: FailuresPage): string {
  const script = pageScript('failures');
  const allowed = `script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`;
  // With no `<` left in the data, no text from a page can end its element.
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src 'self' file:; style-src 'unsafe-inline'; ${allowed}">
<meta name="referrer" content="no-referrer">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Failures</title>
<style>${style}</style>
<body>
<noscript>This page needs JavaScript. It uses no network.</noscript>
<script type="application/json" id="data">${JSON.stringify(page).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
`;
}
