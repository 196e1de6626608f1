import { hash } from 'node:crypto';
import { unescape as decode } from 'node:querystring';
import { PAGE_EXTENSION, placeOf } from './urls.js';

const MAX_NAME = 50;
const MAX_FOLDERS_BYTES = 400;

/** One part of a path, valid on every system, that can name no parent folder, hidden file, device or file of ours. */
function safeName(text: string): string {
  const plain = decode(text)
    .normalize()
    .replace(/[^\p{L}\p{M}\p{N}_.-]+/gu, '-');
  const name = [...plain].slice(0, MAX_NAME).join('');
  return name
    .replace(/^[.-]+|[.-]+$/g, '')
    .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, '$1_')
    .replace(/\.(md|jsonl)$/i, '-$1');
}

/** The paths that a page's file may have, best first. All but the first are that URL's alone. */
export function* filePaths(url: string, withHost: boolean): Generator<string, never> {
  const { host, segments, query } = placeOf(url);
  const name = safeName(segments.pop()?.replace(PAGE_EXTENSION, '') ?? '') || 'index';
  const folders = [...(withHost ? [host] : []), ...segments].map(safeName).filter(Boolean);
  while (Buffer.byteLength(folders.join('/')) > MAX_FOLDERS_BYTES) folders.pop();
  const stem = [...folders, query ? safeName(`${name}-${query}`) : name].join('/');
  yield `${stem}.md`;
  for (let attempt = 0; ; attempt++) yield `${stem}-${hash('sha1', `${attempt}${url}`).slice(0, 8)}.md`;
}
