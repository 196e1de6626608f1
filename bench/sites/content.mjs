// What every site's pages say. The runner works out the expected items from the same functions.
const WORDS =
  `amber basket cedar copper cotton denim ember fern granite harbour indigo juniper kettle lantern linen maple
meadow nickel olive pebble quilt river saddle slate thistle timber umber velvet walnut willow`.split(/\s+/);
const BRANCHES = 8;

export function words(seed, count) {
  let state = seed + 1;
  return Array.from({ length: count }, () => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return WORDS[(state >>> 16) % WORDS.length];
  }).join(' ');
}

/** Page `id` links to its children in a tree that holds all pages, and to four more that are reached anyway. */
export function record(id, pages) {
  const children = Array.from({ length: BRANCHES }, (_, n) => id * BRANCHES + n + 1).filter((child) => child < pages);
  const others = [1, 2, 3, 4].map((n) => (id * 31 + n * 17) % pages);
  return {
    id,
    title: `${words(id, 3)} ${id}`,
    price: `$${(5 + ((id * 7919) % 20000) / 100).toFixed(2)}`,
    stock: `${(id * 13) % 97} in stock`,
    summary: words(id + 1e6, 30),
    links: [...new Set([...children, ...others])],
  };
}

export const paragraphs = (id, count, length) => Array.from({ length: count }, (_, n) => words(id * 1000 + n, length));
