import { readFileSync } from 'node:fs';
import { click } from 'render-crawl';
import { describe, expect, test } from 'vitest';
import { needsShared, shared } from '../support/harness.js';
import { page } from './support.js';

const urls = (all) => all.map(({ url }) => url.replace('https://pets.example', ''));
const anchors = (...hrefs) => hrefs.map((href) => `<a href="${href}">x</a>`).join('');

describe('links', () => {
  test('keeps routes, drops anchors and all that is not a web page, and obeys <base>', () => {
    const hrefs = [
      ' c\n',
      'c#top',
      '#/cats',
      '#/cats#top',
      '#!dogs',
      'mailto:a@b',
      'javascript:x()',
      'file:///a',
      'http://[',
      'a.PDF?x',
      'a?f=b.pdf',
    ];
    expect(urls(page(`<base href="/app/">${anchors(...hrefs)}`).links())).toEqual([
      '/app/c',
      '/app/#/cats',
      '/app/#!dogs',
      '/app/a?f=b.pdf',
    ]);
    expect(page('<base href="javascript:x">').urljoin('../c')).toBe('https://pets.example/c');
    expect(() => page('').urljoin(undefined)).toThrow(/undefined is not a URL/);
  });

  const mixed = page(
    `<nav>${anchors('/cats/1', '/dogs/2.pdf')}</nav><a rel="ugc NoFollow" href="//m.pets.example/3">x</a>${anchors('//notpets.example:81/4')}`,
  );
  test.each([
    [{ allow: '/cats/*' }, ['/cats/1']],
    [{ allow: /\.pdf$/ }, ['/dogs/2.pdf']],
    [{ deny: [/\d$/g], ignoreExtensions: [] }, ['/dogs/2.pdf']],
    [{ within: 'nav', ignoreExtensions: ['.zip'] }, ['/cats/1', '/dogs/2.pdf']],
    [{ allowDomains: 'pets.example' }, ['/cats/1', 'https://m.pets.example/3']],
    [{ denyDomains: ['https://M.pets.example/', 'notpets.example:81'] }, ['/cats/1']],
    [{ nofollow: 'skip' }, ['/cats/1', 'https://notpets.example:81/4']],
  ])('takes %o', (options, expected) => {
    expect(urls(mixed.links(options))).toEqual(expected);
  });

  test("hears a page's nofollow, and a misspelt option", () => {
    expect(page(`<meta name=ROBOTS content="noindex,nofollow">${anchors('/1')}`).links()[0].nofollow).toBe(true);
    expect(page(anchors('/1'), { headers: { 'x-robots-tag': 'none' } }).links()[0].nofollow).toBe(true);
    expect(page(anchors('/1'), { headers: { 'x-robots-tag': 'max-image-preview: none' } }).links()[0].nofollow).toBe(
      false,
    );
    expect(() => mixed.links({ alow: 'x' })).toThrow(/Did you mean 'allow'/);
  });

  test("reads Scrapy's samples", (context) => {
    needsShared(context);
    const bytes = (name) =>
      readFileSync(shared('conformance/scrapy-samples/link_extractor', `linkextractor${name}.html`));
    const sample = (name) => page(bytes(name));
    const paths = (all) => all.map(({ url }) => url.replace('http://example.com/', ''));
    expect(paths(sample('').links())).toEqual([
      'sample1.html',
      'sample2.html',
      'sample3.html',
      'http://www.google.com/something',
      'innertag.html',
      'page%204.html',
    ]);
    expect(sample('').links({ allow: 'inner' })[0].text).toBe('inner tag');
    expect(paths(sample('_noenc').links())).toEqual(['sample_%C3%B1.html', 'sample_%E2%82%AC.html']);
    expect(paths(sample('_latin1').links()).slice(0, 2)).toEqual(['sample_%C3%B1.html', 'sample_%C3%A1.html']);
    // That file is in UTF-8 despite its name.
    expect(paths(page(Buffer.from(bytes('_latin1').toString(), 'latin1')).links())[2]).toBe(
      'sample_%C3%B6.html?price=%A332&%B5=unit',
    );
    expect(paths(sample('_no_href').followAll('.pagination a'))).toEqual(['page/1/', 'page/3/', 'page/4/']);
  });
});

describe('follow', () => {
  const response = page(
    `<div class=card>${anchors('1', 'tel:1')}<a rel=noreferrer href=2>y</a><a>z</a></div><p>/3</p>`,
    {
      headers: { 'referrer-policy': 'origin, nonsense' },
      options: { session: 'ann', render: false, auth: { bearer: 't' }, meta: { own: 1 } },
    },
  );

  test('takes a selector, a selection, links or URLs', () => {
    for (const targets of [
      'a',
      '.card',
      'a::attr(href)',
      response.xpath('//a'),
      response.links(),
      ['1', undefined, new URL('https://pets.example/a/2'), 'sms:1'],
    ]) {
      expect(urls(response.followAll(targets))).toEqual(['/a/1', '/a/2']);
    }
    expect(urls([response.follow(response.css('a')), response.follow(response.css('p::text'))])).toEqual([
      '/a/1',
      '/3',
    ]);
    expect(() => response.follow(response.css('.next').attr('href'))).toThrow(/got no link: undefined.*followAll/);
  });

  test('gives each request its own meta, and the policy of its link or page', () => {
    const [first, second] = response.followAll(response.links(), { meta: { n: 1 }, callback: 'next' });
    first.meta.n++;
    expect(first).toMatchObject({ referer: response.url, refererPolicy: 'origin' });
    expect(second).toMatchObject({ callback: 'next', refererPolicy: 'no-referrer' });
    expect(second.meta).toEqual({ n: 1 });
    expect(page('<meta name=referrer content=never>').follow('x').refererPolicy).toBe('no-referrer');
  });

  test('passes on the session, the way of fetching, and auth within its origin', () => {
    const [near, far] = response.followAll(['/1', 'https://other.example/']);
    expect(near).toMatchObject({ session: 'ann', render: false, auth: { bearer: 't' } });
    expect(far.auth).toBeUndefined();
    expect(response.follow('x', { session: 'bob', render: 'auto' })).toMatchObject({ session: 'bob', render: 'auto' });
    expect(response.follow('x', { actions: [click('a')] }).render).toBeUndefined();
  });
});
