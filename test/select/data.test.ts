import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readLiteral } from '../../dist/select/literal.js';
import { page, seeded } from './support.js';

describe('data', () => {
  test('flattens JSON-LD, forgives its usual faults, and gathers Open Graph', () => {
    const { jsonLd, openGraph } =
      page(`<meta property="og:title" content="Rex"><meta name="twitter:card" content="summary">
      <meta property="og:image" content="a"><meta property="og:image" content="b">
      <script type="application/ld+json">{"@graph":[{"@type":"A"},{"@type":"B"}]}</script>
      <script type="application/ld+json">//<![CDATA[\n[{"@type":"C","text":"a\nb",}]\n//]]></script>
      <script type="application/ld+json">{broken</script>`).data();
    expect(jsonLd).toEqual([{ '@type': 'A' }, { '@type': 'B' }, { '@type': 'C', text: 'a\nb' }]);
    expect(openGraph).toEqual({ title: 'Rex', image: ['a', 'b'], 'twitter:card': 'summary' });
  });

  test.each([
    '<!-- by a plugin -->\n{"name":"A & <b>"}',
    '<!--\n{"name":"A & <b>"}\n-->',
    '/* <![CDATA[ */ <!-- a --><!-- b -->[{"name":"A & <b>"}]',
    '{&quot;name&quot;:&#34;A &amp; <b&gt;&quot;}',
  ])('reads the JSON-LD in %j', (json) => {
    expect(page(`<script type="application/ld+json">${json}</script>`).data().jsonLd).toEqual([{ name: 'A & <b>' }]);
  });

  test('loses no object that shares a script or holds a graph', () => {
    const json = '{"@type":"A"}{"@type":"B"},\n{"@type":"C","@graph":[{"@type":"D"}]};';
    const { jsonLd } = page(`<script type="application/ld+json">${json}</script>`).data();
    expect(jsonLd).toEqual([...'ABCD'].map((type) => ({ '@type': type })));
  });

  test("reads Inertia's script, and gives no year for a date", () => {
    const html = `<script data-page="app" type="application/json">{"a":1}</script>
      <script>window.__S__ = {least: -Infinity, day: new Date(2024, 2, 5)}</script>`;
    expect(page(html).data().appState).toEqual({ 'data-page': { a: 1 }, __S__: { least: -Infinity } });
  });

  test("reads app state without running it, under a rendered page's live values", () => {
    const html = String.raw`<script id="__NEXT_DATA__" type="application/json">{"props":{"n":1}}</script>
      <div data-page='{"component":"Home"}'></div>
      <script>window.dataLayer = window.dataLayer || []; window.__INITIAL_STATE__ = {a: 'x;}', b: undefined, c: !0, /* d */ e: [-1.5e2,],};
      window["__APOLLO_STATE__"]=JSON.parse("{\"q\":\"\\u003c\"}"); var ytInitialData = {"v":2};
      window.__CODE__ = {a: (globalThis.ran = true)}; window.__LIVE__ = {n: 1}; window.__P__ = {"__proto__": {"x": 1}}</script>
      <script>self.__next_f.push([1,"0:a\n"])</script><script>self.__next_f.push([1,"1:b"])</script>`;
    const { __P__, ...state } = page(html, { appState: { __LIVE__: { n: 2 } } }).data().appState;
    expect(state).toEqual({
      __NEXT_DATA__: { props: { n: 1 } },
      'data-page': { component: 'Home' },
      __INITIAL_STATE__: { a: 'x;}', b: undefined, c: true, e: [-150] },
      __APOLLO_STATE__: { q: '<' },
      ytInitialData: { v: 2 },
      __LIVE__: { n: 2 },
      __next_f: '0:a\n1:b',
    });
    expect([globalThis.ran, __P__.x]).toEqual([undefined, undefined]);
  });

  test('reads all JSON as JSON.parse does, and survives any cut of it', () => {
    fc.assert(
      fc.property(fc.json({ stringUnit: 'binary' }), fc.nat(200), (json, cut) => {
        expect(readLiteral(json)).toEqual({ value: JSON.parse(json), end: json.length });
        expect(readLiteral(json.slice(0, cut)).end).toBeLessThanOrEqual(cut + 2);
      }),
      seeded(500),
    );
    expect(
      page(`<script>${'window.a=[['.repeat(50_000)};window.b=${'['.repeat(100_000)}</script>`).data().appState,
    ).toEqual({});
  });
});
