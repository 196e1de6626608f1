import { request } from 'render-crawl';
import { Response } from '../../dist/core/response.js';

export function page(
  body,
  { url = 'https://pets.example/a/b', type = 'text/html', headers = {}, options = {}, ...parts } = {},
) {
  const all = { 'content-type': type, ...headers };
  return new Response({ request: request(url, options), url, status: 200, headers: all, body, ...parts });
}

export const seeded = (numRuns) => ({ seed: 7, numRuns });
