const page = {
  ready: 'main h1',
  links: '.related a',
  fields: { title: 'main h1', price: '.price', summary: '.summary' },
};
const shop = { ...page, pages: 160, path: (id) => `/products/${id}` };
const articles = { ...page, pages: 2000, path: (id) => `/articles/${id}` };

/**
 * For each site: its usual size, where page `id` is, and the selectors that every crawler is given. A response takes
 * 20 ms unless `latency` says otherwise.
 */
export const sites = {
  shop: { ...shop, about: 'React, history routes, a JSON API' },
  distant: { ...shop, about: 'the same shop, with 200 ms to each response', latency: 200 },
  console: {
    ...page,
    about: 'Vue, three API calls, a 200-row table and a chart',
    pages: 160,
    path: (id) => `/accounts/${id}`,
  },
  docsify: {
    about: 'docsify, hash routes, Markdown rendered in the page',
    pages: 160,
    path: (id) => `/#/page-${id}`,
    ready: '#main h1',
    links: '#main li a',
    fields: { title: '#main h1', price: '#main strong', summary: '#main blockquote' },
  },
  mixed: {
    ...page,
    about: 'nine plain articles to each React page',
    pages: 600,
    path: (id) => (id % 10 === 9 ? `/products/${id}` : `/articles/${id}`),
  },
  plain: { ...articles, about: 'linked plain pages of 20 KB' },
  instant: { ...articles, about: 'the same plain pages, answered with no added latency', latency: 0 },
};
