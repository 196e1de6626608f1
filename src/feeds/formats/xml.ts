import { cannotAdd, type Format } from '../format.js';
import { toJson } from '../values.js';
import { enclosedFormat } from './enclosed.js';
import { isXmlName } from './xml-names.js';

const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

/** XML 1.0 has no way to write most control characters, not even as references. */
const escaped = (text: string): string =>
  text.replace(/[&<>]|[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, (char) => entities[char] ?? '\ufffd');

function element(name: string, value: unknown): string {
  const inside = Array.isArray(value)
    ? value.map((member) => element('value', member)).join('')
    : typeof value === 'object'
      ? Object.entries(value ?? {})
          .map(([key, member]) => element(key, member))
          .join('')
      : escaped(String(value));
  if (isXmlName(name)) return `<${name}>${inside}</${name}>`;
  return `<field name="${escaped(name).replace(/["\t\n]/g, (char) => `&#${char.charCodeAt(0)};`)}">${inside}</field>`;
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
