import { describe, expect, test } from 'vitest';
import { page } from './support.js';

describe('markdown', () => {
  const frame = (content) =>
    `<title>Site</title><header><a href="/">Home</a></header><nav>Menu</nav>${content}<footer>Legal</footer><script>x()</script>`;

  test('keeps the article and drops what is around it', () => {
    const paragraph = `<p>${'Cats sleep for most of the day, and hunt at dusk. '.repeat(12)}<a href="more">More</a></p>`;
    const markdown = page(
      frame(
        `<div class="sidebar"><a href="/ad">Buy now</a></div><div class="post"><h1>On cats</h1>${paragraph.repeat(3)}</div>`,
      ),
    ).markdown();
    expect(markdown).toMatch(/^#+ On cats\n\nCats sleep/);
    expect(markdown).toContain('[More](https://pets.example/a/more)');
    expect(markdown).not.toMatch(/Menu|Legal|Buy now|Home|x\(\)/);
  });

  test('keeps the parts of an article that look like clutter', () => {
    const paragraph = `<p>${'Cats sleep for most of the day, and hunt at dusk. '.repeat(12)}</p>`;
    const parts = '<section id=comments><h2>Comments</h2>Use a hash.</section><div hidden=until-found>Folded</div>';
    const html = `<div><h1>Cats</h1><b>$5</b><div>${paragraph}${parts}${paragraph}</div></div>`;
    expect(page(frame(html)).markdown()).toMatch(/^# Cats\n\n\*\*\$5.*Use a hash.*Folded.*dusk\.$/s);
  });

  test('keeps all of a short page, with its tables and code, and leaves its text as text', () => {
    const content = `<h1>Rex</h1><img src="r.jpg" alt="Rex"><table><tr><th>Age<th>Size<tr><td>3<td>S|M<tr><td><td>L</table>
      <pre><code class="language-js">a &lt; b</code></pre><p>&lt;script> <a href="javascript:x()">go</a></p>`;
    expect(page(frame(content)).markdown()).toBe(
      '# Rex\n\n![Rex](https://pets.example/a/r.jpg)\n\n| Age | Size |\n| --- | --- |\n| 3 | S\\|M |\n|  | L |\n\n```js\na < b\n```\n\n\\<script> go',
    );
  });

  test.each([
    ['<pre><code class=language-js>a</code><code class=language-ts>b</code></pre>', '```js\na\n```\n\n```ts\nb\n```'],
    ['<html hidden><body hidden>Text', 'Text'],
    ['<pre>a_b\n  *c*</pre>', '```\na_b\n  *c*\n```'],
    ['<pre><span></span><code class=language-py>a<br>  b</code></pre>', '```py\na\n  b\n```'],
    ['<pre><code> ```\n&lt;script></code></pre>', '````\n ```\n<script>\n````'],
    ['<a href=/p><h2>Rex</h2><p>A dog</p></a>', '[Rex A dog](https://pets.example/p)'],
    ['<h3><button>Why?</button></h3><button>Buy</button>', '### Why?'],
    ['<main> </main><p>Text</p><table></table>', 'Text'],
    [
      '<table><tr><th colspan=2>a<th>b<tr><td rowspan=2>1<td>2<td>3<tr><td>4<td>5</table>',
      '| a |  | b |\n| --- | --- | --- |\n| 1 | 2 | 3 |\n|  | 4 | 5 |',
    ],
    ['<pre><code><div>a:</div><div></div><div>  b</div></code></pre>', '```\na:\n\n  b\n```'],
    ['<pre><code data-lang=ts><span class=line>a</span><span class=line>b</span></code></pre>', '```ts\na\nb\n```'],
    [
      '<pre><span class=line>a</span>\n<span class=line></span>\n<span class=line>b<br></span><span class=line>c</span></pre>',
      '```\na\n\nb\nc\n```',
    ],
    [
      '<div class=highlight-py><table><tr><td class=linenos><pre>1\n2</pre><td><pre>x\ny</pre></table></div>',
      '```py\nx\ny\n```',
    ],
    ['<pre class=line-numbers><span class=linenos>1</span>42<button>Copy</button></pre>', '```\n42\n```'],
    ['<p><code><a href=/f>f_g</a></code> <code><b>a</b>|b</code>', '[`f_g`](https://pets.example/f) `a|b`'],
    [
      '<table><tr><th><h3>Plan</h3><th>Use<tr><td>S<td><pre>a\n b</pre></table>',
      '| Plan | Use |\n| --- | --- |\n| S | `a`<br>` b` |',
    ],
    [
      '<table><tr><td><h3>S</h3><td>5<tr><td>L<td><svg aria-label=Yes></svg></table>',
      '| S | 5 |\n| --- | --- |\n| L | Yes |',
    ],
    [
      '<div role=grid><p role=row><b role=columnheader>Year</b><b role=columnheader>N</b><p role=row><i role=cell>2021</i><i role=cell>35</i></div>',
      '| Year | N |\n| --- | --- |\n| 2021 | 35 |',
    ],
    ['<p><span>2021</span><span>35</span> 10<sup>6</sup> <del>$4</del>', '2021 35 10^6 ~~$4~~'],
    [
      '<img src=/blank.gif data-src=/r.jpg alt=R><picture><source srcset="/t.jpg 800w"><img></picture>',
      '![R](https://pets.example/r.jpg)![](https://pets.example/t.jpg)',
    ],
    [
      '<img src="data:,"><noscript><img src=/r.jpg></noscript><noscript><img width=1 src=/tr?x></noscript>',
      '![](https://pets.example/r.jpg)',
    ],
    ['<button aria-controls=a>Why?</button><div id=a hidden>So.</div><p hidden>Error</p>', 'Why?\n\nSo.'],
    ['<h3><button aria-expanded=false>Why?</button></h3><div hidden>So.</div>', '### Why?\n\nSo.'],
    [
      '<button aria-controls=m>Menu</button><div id=m hidden><nav>a</nav>b</div><details><summary>Q</summary>A</details>',
      'Q\n\nA',
    ],
    [
      '<div><ul role=tablist><li role=tab>npm<li role=tab>yarn</ul><div role=tabpanel>a</div><div role=tabpanel hidden>b</div></div>',
      '**npm**\n\na\n\n**yarn**\n\nb',
    ],
    [
      '<main><!--$?--><template id=B:0></template>Loading<!--/$--><p>End</main><div hidden id=S:0><template id=P:1></template></div><div hidden id=S:1><p>Late</div><script>$RS("S:1","P:1");$RC("B:0","S:0")</script>',
      'Late\n\nEnd',
    ],
    ['<div><template shadowrootmode=open><p>Inside</p></template></div>', 'Inside'],
    ['<h2 id=i><a href=#i>Install</a><a href=#i>¶</a></h2><a href=#i>Section titled Install</a>', '## Install'],
    ['<main><aside>Back up first.</aside><aside><a href=/a>Other page</a></aside></main>', 'Back up first.'],
    [
      '<span class=katex><math><mi>x</mi><annotation encoding=application/x-tex>x_1&lt;y</annotation></math><span>x1</span></span>',
      '$x_1< y$',
    ],
    ['<ul><li><input type=checkbox checked> Done</ul>', '-   [x]  Done'],
    ['<p>&lt;<span>script></span> &amp;lt;', '\\<script> \\&lt;'],
  ])('converts %s', (html, markdown) => {
    expect(page(html).markdown()).toBe(markdown);
  });

  test('gives text and an empty page as they are', () => {
    expect([
      page('a_b', { type: 'text/plain' }).markdown(),
      page('').markdown(),
      page('<frameset>').markdown(),
    ]).toEqual(['a_b', '', '']);
  });
});
