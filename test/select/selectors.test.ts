import { load } from 'cheerio';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { release } from '../../dist/core/response.js';
import { page, seeded } from './support.js';

const shop = page(`<html lang="en"><h1>Pets <b>for</b> sale</h1><ul id="all">
  <li class="card new"><a href="/1" title="">Rex</a> <i>$10</i><ul><li>tag</li></ul></li>
  <li class="card"><a href="/2">Tom&nbsp; é</a><i>$20</i><script>x()</script></li></ul>
  <dl><dt>Age<dd>3<dt>Size<dd>L</dl><template><h1>no</h1></template>
  <svg viewBox="0 0 1 1"><linearGradient id="g"/></svg>`);

describe('css', () => {
  test.each([
    ['h1::text', ['Pets ', ' sale']],
    ['h1 ::text', ['Pets ', 'for', ' sale']],
    ['h1 *::text', ['Pets ', 'for', ' sale']],
    ['h1::text, b::text', ['Pets ', 'for', ' sale']],
    ['a::attr(href)', ['/1', '/2']],
    ['a::attr("title")', ['']],
    ['#all ::attr(href)', ['/1', '/2']],
    ['i::text, a::attr(HREF)', ['/1', '$10', '/2', '$20']],
    ['dt:contains("Size") + dd::text', ['L']],
    ['.card:not(.new):has(a) > i', ['<i>$20</i>']],
    ['svg::attr(viewBox)', ['0 0 1 1']],
    ['linearGradient::attr(id)', ['g']],
    ['[constructor], a::attr(toString)', []],
  ])('%s', (query, expected) => {
    expect(shop.css(query).getAll()).toEqual(expected);
  });

  test('nests, with the scope itself in reach and nothing outside it', () => {
    const [first] = shop.css('.card');
    expect(shop.css('.card').map((card) => card.css('a::text').get())).toEqual(['Rex', 'Tom\u00a0 é']);
    expect(first.css('::attr(class)').getAll()).toEqual(['card new']);
    expect(first.css('#all a').length).toBe(0);
    expect(shop.css('#all').css('> li').length).toBe(2);
    expect(shop.css('#all').css(':scope > li > a').length).toBe(2);
    expect(shop.css('dt').css('+ dd::text').getAll()).toEqual(['3', 'L']);
    expect(shop.css('ul').css('li').length).toBe(3);
    expect(first.css('a').css('::text').get()).toBe('Rex');
  });

  test('reads a selection', () => {
    expect(shop.css('.card').text()).toBe('Rex $10 tag Tom é$20');
    expect(shop.css('script').text()).toBe('x()');
    expect(shop.css('a').attr('href')).toBe('/1');
    expect(shop.css('a').at(-1).attr('href')).toBe('/2');
    expect(shop.css('i::text').re(/\$(\d)(\d)/)).toEqual(['1', '0', '2', '0']);
    expect(shop.css('i::text').reFirst('\\d+')).toBe('10');
    const none = shop.css('nav');
    expect([none.get(), none.get(null), none.text(), none.attr('x'), none.reFirst(/./)]).toEqual([
      undefined,
      null,
      '',
      undefined,
      undefined,
    ]);
    expect(JSON.stringify({ name: shop.css('b::text') })).toBe('{"name":["for"]}');
    expect(shop.$('a').last().html()).toBe('Tom&nbsp; é');
  });

  test('sees a change made through $', () => {
    const response = page('<p>a<span>ad</span>');
    response.$('span').remove();
    expect(response.css('p').text()).toBe('a');
  });

  test.each([
    ['a[href', /"a\[href" is not a valid CSS selector/],
    ['//div', /looks like XPath/],
    ['a::txt', /::text and ::attr/],
    ['a::text b', /must come last/],
    ['li:first', /nth-child/],
    ['a:has-text("x")', /Playwright/],
    ['a >', /ends with a combinator/],
    ['', /empty/],
  ])('names the wrong selector %s, even where nothing would be searched', (query, message) => {
    expect(() => shop.css('nav').css(query)).toThrow(message);
  });

  test('agrees with cheerio on any tree and selector', () => {
    const tags = fc.constantFrom('<div>', '<div class=a>', '<span>', '<span class=a>', '</div>', '</span>', 'x');
    const compound = fc.constantFrom(
      'div',
      'span',
      '.a',
      '*',
      'div.a',
      ':first-child',
      'span:not(.a)',
      ':nth-child(2)',
    );
    const chain = fc.array(fc.tuple(compound, fc.constantFrom(' ', '>', '+', '~', ',')), {
      minLength: 1,
      maxLength: 4,
    });
    fc.assert(
      fc.property(fc.array(tags, { maxLength: 30, size: 'max' }), chain, (parts, steps) => {
        const query = steps.flat().slice(0, -1).join('');
        const $ = load(parts.join(''));
        expect(page(parts.join('')).css(query).getAll()).toEqual(
          $(query)
            .toArray()
            .map((node) => $.html(node)),
        );
      }),
      seeded(600),
    );
  });
});

describe('xpath', () => {
  test.each([
    ['//h1/text()', ['Pets ', ' sale']],
    ['//a/@href', ['/1', '/2']],
    ['//i | //b', ['<b>for</b>', '<i>$10</i>', '<i>$20</i>']],
    ['count(//li)', ['3']],
    ['normalize-space(//h1)', ['Pets for sale']],
    ['//dt[.="Size"]/following-sibling::dd[1]/text()', ['L']],
    ['//dd[last()]/preceding-sibling::dt[1]/text()', ['Size']],
    ['(//a)[2]/ancestor::*[@id]/@id', ['all']],
    ['//b/following::a[1]/@href', ['/1']],
    ['//li[has-class("new", "card")]/a/text()', ['Rex']],
    ['//a[re:test(., "^t", "i")]/@href', ['/2']],
    ['id("g")/../@viewBox', ['0 0 1 1']],
    ['//H1[lang("en")]/b/text()', ['for']],
    ['name(//a/@href/..)', ['a']],
  ])('%s', (query, expected) => {
    expect(shop.xpath(query).getAll()).toEqual(expected);
  });

  test('chains with CSS, and takes variables', () => {
    expect(shop.css('.card').xpath('./a/@href').getAll()).toEqual(['/1', '/2']);
    expect(
      shop
        .xpath('//a[. = $name]/..', { variables: { name: 'Rex' } })
        .css('i::text')
        .re(/\d+/),
    ).toEqual(['10']);
  });

  test('knows the namespaces of XML, whose case and CDATA stay', () => {
    const feed = page(
      '<rss xmlns="urn:r" xmlns:g="urn:g"><Item><link>u</link><g:price g:a="1"><![CDATA[<5]]></g:price></Item></rss>',
      { type: 'application/rss+xml' },
    );
    expect(feed.xpath('//Item/g:price/text()').get()).toBe('<5');
    expect(feed.xpath('//r:Item/x:price/@x:a', { namespaces: { x: 'urn:g', r: 'urn:r' } }).get()).toBe('1');
    expect(feed.xpath('//item | //price').length).toBe(0);
    expect(feed.css('link::text, g\\:price::text').getAll()).toEqual(['u', '<5']);
  });

  test('tells XML from HTML by its root, whatever it is served as', () => {
    const rss = '<?xml version="1.0"?><rss><link>u</link><title><![CDATA[<html>]]></title></rss>';
    for (const type of ['text/xml', 'text/html', 'text/plain'])
      expect(page(rss, { type }).css('link::text').get()).toBe('u');
    expect(
      page('<?xml version="1.0"?><html><table><tr/></table></html>', { type: 'text/xml' }).css('tbody').length,
    ).toBe(1);
  });

  test('names a wrong query', () => {
    expect(() => shop.xpath('//a[')).toThrow(/"\/\/a\[" is not a valid XPath query/);
    expect(() => shop.xpath('//a[nope()]')).toThrow(/nope/);
    expect(() => shop.xpath('a::text')).toThrow(/looks like CSS/);
  });

  test('takes a hundred thousand matches', () => {
    expect(page('<p>x'.repeat(100_000)).xpath('//p/text()').length).toBe(100_000);
  });
});

test('any query gives a selection or an error of ours', () => {
  const bits = fc.constantFrom(
    ...'a li * . # > + ~ , ( ) [ ] = " \\ : :: ::text ::attr( :not( :has( :scope | / // @ text() namespace:: .. 1 $x'.split(
      ' ',
    ),
    ' ',
  );
  fc.assert(
    fc.property(fc.array(bits, { maxLength: 6 }), fc.constantFrom('css', 'xpath'), (parts, method) => {
      try {
        return shop[method](parts.join(''))
          .getAll()
          .every((one) => typeof one === 'string');
      } catch (error) {
        return error.name === 'SelectError';
      }
    }),
    seeded(4000),
  );
});

test('a sibling by its number is the one that position() gives', () => {
  const response = page('<dl><dt>a<dd>1<dd class=x>2<dt>b<dd>3</dl>');
  for (const step of ['following-sibling::dd', 'preceding-sibling::*', 'following-sibling::node()']) {
    for (const number of [0, 1, 1.5, 2, 9]) {
      for (const rest of ['', '[@class]', '[last()]', '[2]']) {
        const [quick, plain] = [number, `position()=${number}`].map((test) => `//dl/*/${step}[${test}]${rest}`);
        expect(response.xpath(quick).getAll(), quick).toEqual(response.xpath(plain).getAll());
      }
    }
  }
});

test('a response that the crawl has released reads as before, and so does a selection that was kept', () => {
  const response = page('<ul><li>a<li>b</ul><p>c');
  const list = response.xpath('//ul');
  release(response);
  expect(response.xpath('//p/text()').getAll()).toEqual(['c']);
  expect(list.xpath('./li/text() | ../p/text()').getAll()).toEqual(['a', 'b', 'c']);
  response.$('p').remove();
  release(response);
  expect(response.css('p').length).toBe(0);
});
