import { allRoots, query } from '../dom.js';
import { takeEdits } from '../scroll/scrolling.js';
import { appState } from './app-state.js';
import { noteImages, readImages } from './images.js';
import type { Place } from './markup.js';
import { type Part, serialise } from './serialise.js';

export interface Read {
  maxSize: number;
  pictures: boolean;
  visibleOnly?: boolean;
  /** Nothing has acted on the page since it was scrolled. */
  endsWithScroll?: boolean;
  /** A selector to look for. */
  expected?: string;
  /** For a frame: its place in its parent. */
  into?: Place;
}

export interface Snapshot {
  url: string;
  /** Absent if the page is larger than `maxSize`. */
  parts?: Part[];
  appState: [string, string][];
  pictures?: string;
  hasExpected: boolean;
}

/** The elements of the last snapshot's frames. */
export const frames: Element[] = [];

export async function takeSnapshot(read: Read): Promise<Snapshot> {
  const { maxSize, pictures, into, expected, visibleOnly, endsWithScroll = false } = read;
  const { doctype, body, documentElement } = document;
  const top = into ? body : documentElement;
  frames.length = 0;
  const parts = top ? serialise(top, { into, edits: takeEdits(endsWithScroll), frames, visibleOnly }) : [];
  if (doctype && !into) parts.unshift(new XMLSerializer().serializeToString(doctype));
  const size = parts.reduce<number>((sum, part) => sum + (typeof part === 'string' ? part.length : 0), 0);
  return {
    url: location.href,
    hasExpected: expected !== undefined && Boolean(query(expected)?.length),
    parts: size > maxSize ? undefined : parts,
    appState: into ? [] : appState(),
    pictures: pictures ? await readImages(visibleOnly) : undefined,
  };
}

/** A number that changes when the page's content does. */
export function digest(pictures: boolean): number {
  if (pictures) noteImages();
  let hash = 0;
  for (const root of allRoots()) {
    const html = root === document ? document.documentElement.innerHTML : (root as ShadowRoot).innerHTML;
    for (let at = 0; at < html.length; at++) hash = (Math.imul(hash, 31) + html.charCodeAt(at)) | 0;
  }
  return hash;
}
