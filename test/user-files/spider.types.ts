// Never run. test/docs/types.test.ts has the compiler check that each marked line is an error, and no other.
import { defineSpider, request } from 'render-crawl';
import { z } from 'zod';

const url = 'https://example.com/';
const schema = z.object({ name: z.string(), price: z.number().optional() });

defineSpider({
  name: 'right',
  schema,
  rules: [{ allow: '/p/', callback: 'parsePet' }],
  contracts: [{ url, callback: 'parsePet', items: { min: 1 }, schema: z.object({ other: z.number() }) }],
  start: () => [url, request(url, { callback: 'parsePet' })],
  *parse(response) {
    yield* response.followAll('a', { callback: 'parsePet' });
    yield { name: 'Rex' };
  },
  parsePet: async (response) => ({ name: response.css('h1').text(), price: 3 }),
});

defineSpider({
  name: 'wrong names',
  // @ts-expect-error
  rules: [{ callback: 'parsePets' }],
  // @ts-expect-error
  contracts: [{ url, callback: 'parsePets' }],
  // @ts-expect-error
  start: () => [request(url, { callback: 'parsePets' })],
  *parse(response) {
    // @ts-expect-error
    yield response.follow('/', { callback: 'parsePets' });
    // @ts-expect-error
    yield* response.followAll('a', { errback: 'onFault' });
    // @ts-expect-error
    yield response.submit({ callback: 'name' });
  },
  parsePet() {},
});

defineSpider({
  name: 'wrong items',
  schema,
  // @ts-expect-error
  *parse() {
    yield { name: 3 };
  },
  // @ts-expect-error
  async *parseLacking(response) {
    yield { price: response.status };
  },
  // @ts-expect-error
  parseMaybe: (response) => ({ name: response.css('h1::text').get() }),
});

defineSpider({
  name: 'wrong contract',
  // @ts-expect-error
  contracts: [{ url, items: 'many' }],
  parse() {},
});

defineSpider({
  name: 'member',
  signIn: { url: 'https://a.example/', signedOut: (response) => response.status === 401 },
});
defineSpider({
  name: 'method',
  parse: (response) => response.follow('/login', { callback: 'signIn' }),
  signIn: (response) => ({ url: response.url }),
});
// @ts-expect-error: a sign-in needs its URL
defineSpider({ name: 'member', signIn: { actions: [] } });
