import type { Frame } from 'playwright';
import { DownloadError } from '../../core/errors.js';
import { within } from '../../util/deadline.js';
import type { FrameSlot } from '../injected/snapshot/serialise.js';
import type { Read, Snapshot } from '../injected/snapshot/snapshot.js';
import { agentOf } from './agent.js';
import type { LivePage } from './live-page.js';

const MAX_FRAMES = 100;
/** How long a frame with a `src` may stay blank, with no request out for it. */
const START_TIMEOUT = 500;
/** What a frame of a page that has settled is given to answer. */
const READ_TIMEOUT = 3000;

async function frameAt(live: LivePage, parent: Frame, { index, src }: FrameSlot): Promise<Frame | undefined> {
  const element = await (await agentOf(parent)).evaluateHandle((agent, at) => agent.frameAt(at), index);
  const frame = await element.asElement()?.contentFrame();
  if (!frame) return undefined;
  const hasBegun = (): boolean =>
    !src.startsWith('http') || !/^(about:blank)?$/.test(frame.url()) || live.navigations.isNavigating(frame);
  await live.changes.until(hasBegun, START_TIMEOUT);
  return hasBegun() ? frame : undefined;
}

/** Joins a snapshot with those of its frames, each in a `div` right after its own element. */
export async function assemble(
  live: LivePage,
  top: Snapshot,
  read: Read,
): Promise<{ html: string; pictures?: string }> {
  const pictures: string[] = [];
  let frames = 0;
  const tooLarge = (): Error =>
    new DownloadError('size', top.url, `the rendered page is larger than ${read.maxSize} characters. Raise maxSize.`);

  const inline = async (parent: Frame, slot: FrameSlot): Promise<string> => {
    if (!live.runtime.settings.frames) return '';
    if (++frames > MAX_FRAMES) {
      live.warn('frames.count', `Only its first ${MAX_FRAMES} frames were read.`);
      return '';
    }
    const frame = await frameAt(live, parent, slot).catch(() => undefined);
    if (!frame) return '';
    const reading = live.settler.read(frame, { ...read, into: slot.place });
    const snapshot = (await within(READ_TIMEOUT, reading, () => new Error('late')).catch(() => undefined))?.snapshot;
    if (!snapshot && !frame.isDetached())
      live.warn('frames.late', 'A frame did not load in time. Raise settle.maxRequest.');
    if (!snapshot || snapshot.url.startsWith('chrome-error:')) return '';
    const url = snapshot.url.slice(0, 2000).replaceAll('&', '&amp;').replaceAll('"', '&quot;');
    return `<div data-frame="${url}">${await join(frame, snapshot)}</div>`;
  };

  const join = async (frame: Frame, snapshot: Snapshot): Promise<string> => {
    if (!snapshot.parts) throw tooLarge();
    if (snapshot.pictures) pictures.push(snapshot.pictures);
    const texts = await Promise.all(
      snapshot.parts.map((part) => (typeof part === 'string' ? part : inline(frame, part))),
    );
    return texts.join('');
  };

  const html = await join(live.page.mainFrame(), top);
  if (html.length > read.maxSize) throw tooLarge();
  return { html, pictures: pictures.join('') || undefined };
}
