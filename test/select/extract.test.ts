import fc from 'fast-check';
import { field } from 'render-crawl';
import { expect, test } from 'vitest';
import { parseDate } from '../../dist/select/dates.js';
import { parseNumber } from '../../dist/select/numbers.js';
import { parsePrice } from '../../dist/select/prices.js';
import { page, seeded } from './support.js';

test("reads an item by selectors and cleaners, in the page's language", () => {
  const response =
    page(`<html lang=de><h1> Rex \n II </h1><p>a</p><p> </p><p>b</p><b>1.234 Stück</b><i>ab 1.299,00 €</i>
    <time datetime="2024-03-05">gestern</time><u>01/02/2024</u><img src="r.jpg"><s>[Nr. 77]</s><li><a href=/s>S</a><li><a href=/m>M</a>`);
  expect(
    response.extract({
      name: 'h1',
      missing: 'nav',
      about: field('p').join('|'),
      stock: field('.stock', '//b/text()').number(),
      price: field('i').price(),
      added: field('time').date(),
      seen: field('u').date(),
      photo: field('img').url(),
      label: field('s').trim('[]'),
      id: field('s').re(/\d+/).map(BigInt),
      sizes: field('li')
        .extract({ size: 'a', url: field('.//@href').url() })
        .all(),
      colour: field('.colour').default(null),
      count: (scope) => scope.css('li').length,
    }),
  ).toEqual({
    ...{ name: 'Rex II', missing: undefined, about: 'a|b', stock: 1234, price: { amount: 1299, currency: 'EUR' } },
    ...{ added: '2024-03-05', seen: '2024-02-01', photo: 'https://pets.example/a/r.jpg', label: 'Nr. 77', id: 77n },
    sizes: ['S', 'M'].map((size) => ({ size, url: `https://pets.example/${size.toLowerCase()}` })),
    ...{ colour: null, count: 2 },
  });
  expect(() => response.extract({ sku: field('.sku').required() })).toThrow(/Field 'sku': ".sku" gave no value/);
  expect(() => response.extract({ sku: 'a[' })).toThrow(/Field 'sku': "a\[" is not a valid/);
});

test.each([
  ['1,234.56', 1234.56],
  ['1.234,56', 1234.56],
  ['1\u202f234,5', 1234.5],
  ["1'234'567", 1234567],
  ['12,34,567', 1234567],
  ['1,234', 1234],
  ['1.234', 1.234],
  ['0,125', 0.125],
  ['4.5 out of 5', 4.5],
  ['(1,024 reviews)', 1024],
  ['−3 °C', -3],
  ['A-3', 3],
  ['1.2k', 1200],
  ['3 million', 3e6],
  ['5kg', 5],
  ['1.5万', 15000],
  ['1億2,000万', 1.2e8],
  ['1.5 Million', 1.5e6],
  ['.5', 0.5],
  ['No.5', 5],
  ['١٢٣', 123],
  ['１２', 12],
  ['12 m²', 12],
  ['1e3', 1000],
  ['v1.2.3', undefined],
  ['none', undefined],
])('the number in %s', (text, value) => {
  expect(parseNumber(text)).toBe(value);
});

test.each([
  ['$1,299.99', 1299.99, 'USD'],
  ['1.299 €', 1299, 'EUR'],
  ['R$ 1.234,50', 1234.5, 'BRL'],
  ["CHF 1'299.–", 1299, 'CHF'],
  ['19,- €', 19, 'EUR'],
  ['19€99', 19.99, 'EUR'],
  ['2 for £5', 5, 'GBP'],
  ['Qty 2 $5.00', 5, 'USD'],
  ['-20% 15,99 zł', 15.99, 'PLN'],
  ['Rs. 1,49,900', 149900, 'INR'],
  ['税込1,980円', 1980, 'JPY'],
  ['$20 CAD', 20, 'CAD'],
  ['$10 – $20', 10, 'USD'],
  ['-$5', -5, 'USD'],
  ['KWD 1.250', 1.25, 'KWD'],
  ['$1.2M', 1.2e6, 'USD'],
  ['£1.2m', 1.2e6, 'GBP'],
  ['1,5 Mio. €', 1.5e6, 'EUR'],
  ['1万2800円', 12800, 'JPY'],
  ['AU $12.99', 12.99, 'AUD'],
  ['CAD $12.99', 12.99, 'CAD'],
  ['CDN$ 12.99', 12.99, 'CAD'],
  ['CN¥ 12', 12, 'CNY'],
  ['$.99', 0.99, 'USD'],
  ['1 299 руб.', 1299, 'RUB'],
  ['12.50', 12.5, undefined],
  ['Free', 0, undefined],
  ['$10 ALL SIZES', 10, 'USD'],
  ['99¢', 0.99, 'USD'],
  ['139.9p', 1.399, 'GBP'],
  ['1080p TV £200', 200, 'GBP'],
  ['Was $40, now $25', 25, 'USD'],
  ['Save $5 $20', 20, 'USD'],
  ['$5 off: $20', 20, 'USD'],
  ['statt 40,00 € 25,00 €', 25, 'EUR'],
  ['Regular price $40 Sale price $25', 25, 'USD'],
  ['$5.99 ($0.50/oz)', 5.99, 'USD'],
  ['$20 + $5 shipping', 20, 'USD'],
  ['Was $40', 40, 'USD'],
  ['249, 90 zł', 249.9, 'PLN'],
  ['Rp 15.000', 15000, 'IDR'],
  ['₹1.5 Lakh', 150000, 'INR'],
])('the price in %s', (text, amount, currency) => {
  expect(parsePrice(text)).toEqual({ amount, currency });
});

test.each(['$40.00 $25.00', '40,00 € 25,00 €', '€40 €25', '$40$25', '249 90 zł', '2 for 5', '$12.990', '1.299'])(
  '%s is in doubt, and no price',
  (text) => {
    expect(parsePrice(text)).toBeUndefined();
  },
);

test.each([
  ['$3.499', 'en-US', 3.499],
  ['$3.499', 'es-CL', 3499],
  ['$1,299', 'de', 1299],
  ['1.299 €', 'en', 1299],
  ['1,799 €', 'de', 1.799],
])('%s in %s is %d', (text, locale, amount) => {
  expect(parsePrice(text, { locale }).amount).toBe(amount);
});

test('a price that is struck out is read only where nothing else is selected', () => {
  const response = page('<p><del><b>$40</b></del> <ins><b>$25</b></ins></p><div><s>$9</s> Sold out</div>');
  const amount = (query) =>
    field(query)
      .price()
      .map(({ amount }) => amount);
  expect(response.extract({ now: amount('b'), old: amount('del b'), gone: amount('div') })).toEqual({
    now: 25,
    old: 40,
  });
});

test("a shared sign is read by the page's region", () => {
  expect(
    [parsePrice('$5', { locale: 'en-AU' }), parsePrice('5 kr', { locale: 'nb' })].map(({ currency }) => currency),
  ).toEqual(['AUD', 'NOK']);
  expect(parsePrice('Sold out')).toBeUndefined();
});

test.each([
  ['$12<sup>99</sup> each', 12.99],
  ['<span>$</span><span>1,299</span><span>00</span>', 1299],
  ['1.299<sup>95 €</sup>', 1299.95],
  ['12<sup>,99</sup> €', 12.99],
  ['<span>1</span><span>299</span> €', 1299],
  ['<div>$12</div><div>99</div>', 12],
  ['<span>249,</span> <span>90</span> zł', 249.9],
  ['<span>249</span> <span>90</span> <span>zł</span>', 249.9],
  ['<span>1 249</span> <span>,</span> <span>90</span> zł', 1249.9],
  ['$12 <sup>99</sup>', 12.99],
  ['$12 <b>20</b> sold', 12],
  ['<s>$40<sup>00</sup></s> $25<sup>50</sup>', 25.5],
  ['<i class=old-price>$40</i> <i style="text-decoration: line-through">$30</i> $25', 25],
  ['<span>$12.99</span><span><span>$</span><span>12</span><span>99</span></span>', 12.99],
])('the price in the markup %s', (html, amount) => {
  expect(page(`<section>${html}</section>`).extract({ price: field('section').price() }).price.amount).toBe(amount);
});

const now = new Date('2024-06-15T12:00:00Z');
test.each([
  ['2024-03-05', '2024-03-05'],
  ['2024-03-05T14:30:00.123+02:00', '2024-03-05T12:30:00Z'],
  ['2024/3/5 9:05', '2024-03-05T09:05:00'],
  ['Tue, 05 Mar 2024 14:30:00 -0500', '2024-03-05T19:30:00Z'],
  ['Posted March 5th, 2024 at 2:30 p.m. EST', '2024-03-05T19:30:00Z'],
  ['Sept. 5, 2024, 12am', '2024-09-05T00:00:00'],
  ['5. März 2024', '2024-03-05'],
  ['1er août 2024 à 14h30', '2024-08-01T14:30:00'],
  ['mar., 5 de abril de 2024', '2024-04-05'],
  ['5 марта 2024 г.', '2024-03-05'],
  ['2024年3月5日', '2024-03-05'],
  ['2024년 3월 5일', '2024-03-05'],
  ['05.03.24', '2024-03-05'],
  ['25/03/2024', '2024-03-25'],
  ['3/25/2024', '2024-03-25'],
  ['05-Mar-24', '2024-03-05'],
  ['Mar 5', '2024-03-05'],
  ['March 2024', '2024-03'],
  ['5 March 2024 10:00-12:00', '2024-03-05T10:00:00'],
  ['5 March 2024 10am-4pm', '2024-03-05T10:00:00'],
  ['5 March 2024, 2:00 – 4:00 pm EST', '2024-03-05T19:00:00Z'],
  ['5 March 2024, 11:30-1:00 pm', '2024-03-05T11:30:00'],
  ['March 5 - 2:30 pm', '2024-03-05T14:30:00'],
  ['2024年3月5日 下午2:30', '2024-03-05T14:30:00'],
  ['2024. 3. 5. 오후 2:30', '2024-03-05T14:30:00'],
  ['2024-03', '2024-03'],
  ['2024年3月', '2024-03'],
  ['March 5 - 7, 2023', '2023-03-05'],
  ['5.–7. März 2023', '2023-03-05'],
  ["Mar 5 '23 at 14:30", '2023-03-05T14:30:00'],
  ['Mar 5, 23', '2023-03-05'],
  ['5 March · 12 comments', '2024-03-05'],
  ['Published March 5, 2023, updated April 7, 2024', '2023-03-05'],
  ['mar., 5 de abril', '2024-04-05'],
  ['1709649000', '2024-03-05T14:30:00Z'],
  ['3 days ago', '2024-06-12'],
  ['an hour ago', '2024-06-15T11:00:00Z'],
  ['5 mins ago', '2024-06-15T11:55:00Z'],
  ['2h ago', '2024-06-15T10:00:00Z'],
  ['Yesterday', '2024-06-14'],
  ['Yesterday at 9:15', '2024-06-14T09:15:00'],
  ['31 Feb 2024', undefined],
  ['soon', undefined],
])('the date in %s', (text, date) => {
  expect(parseDate(text, { now })).toBe(date);
});

test('a short month, a Thai year and an empty datetime give the right day', () => {
  expect(parseDate('a month ago', { now: new Date('2024-03-31T12:00:00Z') })).toBe('2024-02-29');
  expect(parseDate('5 มีนาคม 2567', { locale: 'th' })).toBe('2024-03-05');
  expect(page('<time datetime="">5 March 2024</time>').extract({ day: field('time').date() }).day).toBe('2024-03-05');
});

test('a date that could be two is settled by the language or the option, and never guessed', () => {
  expect(parseDate('01/02/2024', { locale: 'en-US' })).toBe('2024-01-02');
  expect(parseDate('01/02/2024', { locale: 'en-US', order: 'dmy' })).toBe('2024-02-01');
  expect(() => parseDate('01/02/2024', { locale: 'en' })).toThrow(/"01\/02\/2024" may have the day or the month first/);
  expect(parseDate('vor 2 Wochen', { locale: 'de', now })).toBe('2024-06-01');
});

const locales = fc.constantFrom(
  'en-US',
  'en-GB',
  'en-IN',
  'de',
  'de-CH',
  'fr',
  'es',
  'pt-BR',
  'pl',
  'ru',
  'sv',
  'nl',
  'ja',
  'ko',
  'tr',
  'it',
);
test('reads back what Intl writes', () => {
  const days = fc.date({ min: new Date('1990-01-01'), max: new Date('2040-01-01'), noInvalidDate: true });
  fc.assert(
    fc.property(
      locales,
      fc.nat(1e9),
      days,
      fc.constantFrom('short', 'medium', 'long', 'full'),
      (locale, cents, day, dateStyle) => {
        const price = (cents / 100).toLocaleString(locale, { style: 'currency', currency: 'EUR' });
        expect(parsePrice(price, { locale }), price).toEqual({ amount: cents / 100, currency: 'EUR' });
        expect(parseNumber((cents / 1000).toLocaleString(locale), { locale })).toBe(cents / 1000);
        const written = day.toLocaleDateString(locale, { dateStyle, timeZone: 'UTC' });
        expect(parseDate(written, { locale }), written).toBe(day.toISOString().slice(0, 10));
      },
    ),
    seeded(600),
  );
});

test('any text gives a sound value, nothing, or an error of ours', () => {
  const bits = fc.oneof(
    fc.constantFrom(...'. , - / : $ € e k T Z pm may ago days 0 00 99 2024 9999'.split(' '), ' '),
    fc.nat(40).map(String),
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  fc.assert(
    fc.property(fc.array(bits, { maxLength: 12 }), fc.oneof(locales, fc.string()), (parts, locale) => {
      const text = parts.join('');
      expect(
        [parseNumber(text, { locale }) ?? 0, parsePrice(text, { locale })?.amount ?? 0].every(Number.isFinite),
      ).toBe(true);
      expect(Date.parse(parseDate(text, { locale, order: 'dmy' }) ?? '2024')).not.toBeNaN();
    }),
    seeded(1000),
  );
});
