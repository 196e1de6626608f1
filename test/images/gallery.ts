import { join } from 'node:path';
import { imagePipeline } from 'render-crawl';
import { crawlAll } from '../support/crawl.js';
import { site, tempDir } from '../support/harness.js';
import { bytes } from '../support/images.js';

export const tags = (names) => names.map((name) => `<img src="/${name}" alt="about ${name}">`).join('');

/** A site whose page /page?of=a,b shows the images a and b, and a function that crawls such pages one after another. */
export async function gallery(files, routes = {}) {
  const served = Object.entries(files).map(([name, body]) => [
    `/${name}`,
    typeof body === 'function' ? body : bytes(body),
  ]);
  const page = (_req, res, url) =>
    res
      .writeHead(200, { 'content-type': 'text/html', 'set-cookie': 'who=me; Path=/' })
      .end(tags(url.searchParams.get('of').split(',')));
  const server = await site({ ...Object.fromEntries(served), '/page': page, ...routes });
  const store = join(tempDir(), 'dätä set');
  const crawl = (options = {}, pages = [Object.keys(files)], spider = {}) => {
    const urls = pages.map((names) => server.url(typeof names === 'string' ? names : `/page?of=${names}`));
    return crawlAll({
      name: 'pictures',
      startUrls: urls.slice(0, 1),
      settings: { render: false, retries: 0 },
      pipelines: [options.process ? options : imagePipeline({ store, ...options })],
      parse: (response) => ({ imageUrls: response.images() }),
      ...(urls.length > 1 && {
        async *start(crawl) {
          for (const url of urls) {
            const done = new Promise((resolve) => crawl.on('item', resolve));
            yield url;
            await done;
          }
        },
      }),
      ...spider,
    });
  };
  const fetched = () => server.requests.map(({ path }) => path.slice(1)).filter((name) => name in files);
  return { server, store, crawl, fetched };
}
