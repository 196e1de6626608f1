import type { Download } from 'playwright';
import { type ActionResult, isWait } from '../../core/action.js';
import type { ActionContext } from '../../page-actions/context.js';
import { attempt } from '../../page-actions/run.js';
import { within } from '../../util/deadline.js';

/** A download, and the index of the action during or after which it began. */
export interface Started {
  download: Download;
  after: number;
}

async function contentOf(download: Download, maxSize: number): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of await download.createReadStream()) {
    size += chunk.length;
    if (size > maxSize) throw new Error(`its download is larger than ${maxSize} bytes. Raise maxSize.`);
    chunks.push(chunk);
  }
  return { url: download.url(), filename: download.suggestedFilename(), body: Buffer.concat(chunks) };
}

/** Makes each download the `value` of the action that started it. One that cannot be had fails that action. */
export async function takeDownloads(
  context: ActionContext,
  started: readonly Started[],
  results: ActionResult[],
): Promise<void> {
  const taken = new Set<ActionResult>();
  for (const { download, after } of started) {
    const result = results
      .slice(0, after + 1)
      .findLast(({ action, status }) => status === 'success' && !isWait(action) && action.action !== 'screenshot');
    if (!result) continue;
    const content = contentOf(download, context.request.maxSize ?? context.runtime.settings.maxSize);
    const late = (): Error => new Error('its download did not end in time. Raise timeout.');
    const { status, error, value } = await attempt(context, result.action, () =>
      within(Math.max(context.timeToSpare(), 100), content, late),
    );
    if (status === 'failed') Object.assign(result, { status, error });
    else if (taken.has(result)) result.value.more = [...(result.value.more ?? []), value];
    else result.value = result.action.action === 'click' ? { ...result.value, ...value } : value;
    if (status === 'success') taken.add(result);
  }
}

/** Frees the disk, and stops what is still coming in. */
export function dropDownloads(started: readonly Started[]): void {
  for (const { download } of started) {
    download
      .cancel()
      .then(() => download.delete())
      .catch(() => {});
  }
}
