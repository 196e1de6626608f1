const page = {
  ready: 'main h1',
  links: '.related a',
  fields: { title: 'main h1', price: '.price', summary: '.summary' },
  latency: 20,
};

/**
 * For each site: where page `id` is, the milliseconds that a response takes, and the selectors that every crawler is
 * given. `ready` is what Crawlee waits for, and `tabs` the number with which it is quickest on two cores.
 */
export const sites = {
  market: {
    ...page,
    about: 'server-rendered React on HTTP/2, 30 images and 2 fonts a page, 4 third parties, 100 ms a response',
    path: (id) => `/items/${id}`,
    ready: 'main:has(.price):has(.stock)',
    fields: { ...page.fields, stock: '.stock' },
    latency: 100,
    secure: true,
    tabs: 12,
  },
  shop: { ...page, about: 'React, history routes, a JSON API', path: (id) => `/products/${id}`, tabs: 4 },
  mixed: {
    ...page,
    about: 'nine plain articles to each React page',
    path: (id) => (id % 10 === 9 ? `/products/${id}` : `/articles/${id}`),
    tabs: 4,
  },
  plain: { ...page, about: 'linked plain pages of 20 KB', path: (id) => `/articles/${id}` },
};
