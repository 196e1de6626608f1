import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { encodingNamed, sniffEncoding } from '../../dist/select/encoding.js';
import { decodeFile, fileDecoder } from '../../dist/select/file-text.js';
import { needsShared, shared } from '../support/harness.js';
import { page } from './support.js';

const latin = (text) => Buffer.from(text, 'latin1');

describe('response.text', () => {
  test("finds the encoding in all of html5lib's cases", (context) => {
    needsShared(context);
    const cases = ['tests1', 'tests2', 'test-yahoo-jp'].flatMap((name) => {
      const file = readFileSync(shared('conformance/html5lib-encoding', `${name}.dat`), 'latin1');
      return [...file.matchAll(/#data\n([\s\S]*?)\n#encoding\n(\S+)/g)];
    });
    expect(cases).toHaveLength(82);
    const wrong = cases.filter(([, data, label]) => sniffEncoding(latin(data), 'text/html') !== encodingNamed(label));
    expect(wrong.map(([all]) => all.slice(0, 200))).toEqual([]);
  });

  test.each([
    ['the mark over the header', Buffer.from('\ufeffé'), 'text/html; charset=koi8-r', 'é'],
    ['UTF-16', Buffer.from('\ufeffé', 'utf16le'), 'text/html', 'é'],
    [
      'the header over the meta',
      latin('<meta charset=utf-8>\xe9'),
      'text/html;Charset="latin1"',
      '<meta charset=utf-8>é',
    ],
    ['latin1 as windows-1252', latin('\x80\x93'), 'text/html; charset=iso-8859-1', '€“'],
    [
      'the meta where the header is wrong',
      latin('<meta charset=sjis>\x94\x4c'),
      'text/html; charset=x',
      '<meta charset=sjis>猫',
    ],
    ['an XML declaration', latin('<?xml encoding="koi8-r"?>\xd1'), 'text/xml', '<?xml encoding="koi8-r"?>я'],
    ['undeclared UTF-8', Buffer.from('é'), 'text/html', 'é'],
    ['undeclared legacy bytes', latin('caf\xe9'), 'text/html', 'café'],
    ['no meta inside JSON', Buffer.from('"<meta charset=koi8-r>é"'), 'application/json', '"<meta charset=koi8-r>é"'],
  ])('takes %s', (_name, body, type, text) => {
    expect(page(body, { type }).text).toBe(text);
  });

  test('json() reads past a mark or a guard, and names what came in the place of JSON', () => {
    expect(page(Buffer.from('\ufeff{"a":1}')).json()).toEqual({ a: 1 });
    expect(page(")]}',\n[1]").json()).toEqual([1]);
    expect(() => page('<h1>Log in').json()).toThrow(/pets.example\/a\/b is not JSON .*text\/html.*<h1>Log in/);
  });
});

describe('decodeFile', () => {
  const text = 'name\r\ncafé “x”\r\n';
  test.each([
    ['utf8', false],
    ['utf8', true],
    ['utf-16le', true],
    ['utf-16be', true],
  ])('reads %s (with a mark: %s), however it is cut', (name, addBOM) => {
    const bytes = iconv.encode(text, name, { addBOM });
    const decode = fileDecoder(bytes, {});
    expect([...bytes].map((byte) => decode(Buffer.of(byte))).join('') + decode()).toBe(text);
  });

  test('takes an encoding by name, or from an XML declaration', () => {
    expect(decodeFile(iconv.encode('łódź', 'cp852'), { encoding: 'cp852' })).toBe('łódź');
    expect(decodeFile(latin('<?xml version="1.0" encoding="ISO-8859-1"?>\x80'))).toMatch(/€$/);
    expect(() => decodeFile(latin('a'), { encoding: 'klingon' })).toThrow(/"klingon" is not a known encoding/);
  });

  test.each([
    [iconv.encode(text, 'cp1252'), /Line 2 is not UTF-8.*Save/],
    [iconv.encode('a,b', 'utf-16le'), /Line 1 is not UTF-8/],
    [latin('```csv\na\n```'), /code fence/],
  ])('guesses nothing (%#)', (bytes, message) => {
    expect(() => decodeFile(bytes)).toThrow(message);
  });
});
