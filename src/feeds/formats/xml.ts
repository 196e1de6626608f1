import { cannotAdd, type Format } from '../format.js';
import { toJson } from '../values.js';
import { enclosedFormat } from './enclosed.js';
import { isXmlName } from './xml-names.js';

const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

/** XML 1.0 has no way to write most control characters, not even as references. */
const escaped = (text: string): string =>
  text.replace(/[&<>]|[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, (char) => entities[char] ?? '\ufffd');

function tagsOf(name: string): [start: string, end: string] {
  if (isXmlName(name)) return [`<${name}>`, `</${name}>`];
  return [`<field name="${escaped(name).replace(/["\t\n]/g, (char) => `&#${char.charCodeAt(0)};`)}">`, '</field>'];
}

/** It keeps its own stack, since an item can be nested deeper than calls can. */
function element(...root: [name: string, value: unknown]): string {
  let xml = '';
  const waiting: (string | typeof root)[] = [root];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    if (typeof next === 'string') {
      xml += next;
      continue;
    }
    const [name, value] = next;
    const [start, end] = tagsOf(name);
    xml += typeof value === 'object' ? start : start + escaped(String(value));
    waiting.push(end);
    if (typeof value !== 'object' || value === null) continue;
    for (const [key, member] of Object.entries(value).reverse())
      waiting.push([Array.isArray(value) ? 'value' : key, member]);
  }
  return xml;
}

export const format: Format = enclosedFormat(
  {
    head: '<?xml version="1.0" encoding="utf-8"?>\n<items>',
    rows: (items) => items.map((item) => `\n${element('item', JSON.parse(toJson(item)))}`).join(''),
    tail: '\n</items>\n',
  },
  (start, end, shown) => {
    const encoding = /^<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(start)?.[1] ?? 'utf-8';
    if (!/^utf-?8$/i.test(encoding)) throw cannotAdd(shown, `it is in ${encoding}, not UTF-8`);
    const root = /^\s*<([\w:.-]+)([^<>]*)>/.exec(start.replace(/<!--.*?-->|<[?!][^>]*>/gs, ''));
    if (!root) throw cannotAdd(shown, 'it is not XML');
    const tail = `\n</${root[1]}>\n`;
    const text = end.trimEnd();
    if (root[2]?.endsWith('/') && text.endsWith('/>')) {
      return { covered: end.length - text.length + 2, lead: '>', first: true, tail };
    }
    const at = text.lastIndexOf('</');
    if (text.slice(at).replace(/\s/g, '') !== tail.trim())
      throw cannotAdd(shown, `it does not end with ${tail.trim()}`);
    // Not trimEnd: it would take the byte 0xA0 for a space, in the middle of a character.
    let before = at;
    while (/[ \t\r\n]/.test(text.charAt(before - 1))) before--;
    return { covered: end.length - before, first: false, tail };
  },
);
