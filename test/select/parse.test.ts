import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { parse, serialize as serializeStock } from 'parse5';
import { expect, test } from 'vitest';
import { parseHtml, serialize } from '../../dist/select/parse.js';
import { root } from '../support/harness.js';
import { page, seeded } from './support.js';

const names =
  'a b i p div table tr td colgroup select option pre textarea title script style svg math form br head body html li noscript template P'.split(
    ' ',
  );
const attribute = fc.constantFrom(
  ' a="1"',
  ' a="2"',
  ' b',
  " c='x'",
  ' d=e',
  ' e="&amp;x&y"',
  ' F="\0"',
  ' g = "h"',
  ' h="😀>"',
  'i="j"',
  ' viewbox="0"',
  ' /',
  ' k=',
  '\n',
  ' "',
);
const piece = fc.oneof(
  fc
    .tuple(
      fc.constantFrom('<', '<', '</'),
      fc.constantFrom(...names),
      fc.array(attribute, { maxLength: 3 }),
      fc.constantFrom('>', '>', '>', '/>', ''),
    )
    .map((parts) => parts.flat().join('')),
  fc.constantFrom(
    ' ',
    '\n',
    '\r\n',
    '\r',
    'x',
    'y z ',
    '😀',
    '\ud83d',
    '\0',
    '&amp;',
    '&#32;',
    '&no',
    '<',
    '<!--',
    '-->',
    '<![CDATA[',
    ']]>',
    '<!doctype html>',
    '"',
  ),
);

test("builds the same tree as parse5's own tokenizer, whatever the markup", () => {
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30, size: 'max' }), (pieces) => {
      const html = pieces.join('');
      expect(serialize(parseHtml(html), false)).toBe(serializeStock(parse(html)));
    }),
    seeded(3000),
  );
});

test('does so past the point where parse5 drops what it has read', () => {
  const html = '<p class="a&amp;b" id="c">x 😀 &lt; y\r\n<script>1 < 2</script>'.repeat(5000);
  expect(serialize(parseHtml(html), false) === serializeStock(parse(html))).toBe(true);
});

test('implies and mends tags as a browser does', () => {
  const response = page('<table><tr><td>1<td>2</table><b>x<p>y</b>z');
  expect(response.css('table > tbody > tr > td::text').getAll()).toEqual(['1', '2']);
  expect(response.$('body > p').html()).toBe('<b>y</b>z');
});

test.each([
  ['nesting', () => '<div>'.repeat(100_000), 'text/html', /limit of 2,000 levels/],
  ['nesting in XML', () => '<a>'.repeat(100_000), 'text/xml', /limit of 2,000 levels/],
  ['elements', () => '<br>'.repeat(1_000_001), 'text/html', /limit of 1,000,000 elements/],
  [
    'attributes',
    () => `<p ${Array.from({ length: 100_000 }, (_, at) => `a${at}`).join(' ')}>`,
    'text/html',
    /1,000 attributes/,
  ],
  ['links', () => '<a href=x></a>'.repeat(200_001), 'text/html', /limit of 200,000 links/],
])('refuses too many %s', (_name, body, type, message) => {
  expect(() => page(body(), { type }).links()).toThrow(message);
});

test('reads a document at the limit of nesting in every way', () => {
  const response = page(`${'<div>'.repeat(1990)}<a href="/x">x</a>`);
  expect(response.css('.none div div div div a, div div div ::text').getAll()).toEqual(['x']);
  expect(response.css('body').text()).toBe('x');
  expect(response.css('body').get()).toContain('<a href');
  expect(response.xpath('string(//a)').get()).toBe('x');
  expect(response.$('body').text()).toBe('x');
  expect(response.links()).toHaveLength(1);
  expect(() => response.markdown()).toThrow(/levels of nesting for markdown/);
});

test('mends misplaced tags as parse5 does, with sound links between the nodes', () => {
  const tags = '<b> </b> <i> </i> <a> </a> <p> </p> <div> </div> <table> </table> <td> </td> <object> <br> x'.split(
    ' ',
  );
  const isSound = (node) =>
    (node.children ?? []).every(
      (child, at, all) =>
        child.parent === node &&
        child.prev === (all[at - 1] ?? null) &&
        child.next === (all[at + 1] ?? null) &&
        isSound(child),
    );
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...tags), { maxLength: 40, size: 'max' }), (pieces) => {
      const tree = parseHtml(pieces.join(''));
      expect([serialize(tree, false), isSound(tree)]).toEqual([serializeStock(parse(pieces.join(''))), true]);
    }),
    seeded(1000),
  );
});

// The heap is too small for a string that is kept a character at a time.
test('reads long values in a small heap', async () => {
  const script = `
    import { parseHtml } from '${pathToFileURL(join(root, 'dist/select/parse.js'))}';
    const body = (html) => parseHtml('<body>' + html).children[0].children[1].children;
    const long = 'abcd'.repeat(1_000_000);
    console.log([
      body('<!--' + long + '-->')[0].data.length,
      body("<img src='" + long + "'>")[0].attribs.src.length,
      body('<textarea>' + long)[0].children[0].data.length,
      body('a\\r\\n'.repeat(2_000_000))[0].data.length,
    ].join());`;
  const args = ['--max-old-space-size=96', '--input-type=module', '-e', script];
  expect((await promisify(execFile)(process.execPath, args)).stdout).toBe('4000000,4000000,4000000,4000000\n');
});

// Quadratic work on these would outlast the test's time-out.
test('reads a very long page with one misplaced tag', () => {
  const body = (html) => page(html).$('body')[0].children;
  expect(body(`<b><div>${'x<br>'.repeat(400_000)}</b>`)[1].children[0].children.length).toBe(800_000);
  expect(body(`<table>${'x<br>'.repeat(400_000)}`).length).toBe(800_001);
});
