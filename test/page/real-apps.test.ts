import { expect, test } from 'vitest';
import docsify from '../../spiders/docsify.js';
import swaggerUi from '../../spiders/swagger-ui.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { localOnly, packaged, text } from '../support/packaged.js';
import { json } from '../support/server.js';

test('the Swagger UI spider opens each operation and reads its parameters', async () => {
  const id = { name: 'petId', in: 'path', type: 'integer', required: true, description: 'The number on its tag' };
  const limit = { name: 'limit', in: 'query', type: 'integer', required: false, description: 'Pets on a page' };
  const trace = { name: 'X-Trace', in: 'header', type: 'string', required: false, description: 'Echoed in the log' };
  const operations = [
    { method: 'GET', path: '/pets', summary: 'List pets', parameters: [limit, trace] },
    { method: 'POST', path: '/pets', summary: 'Add a pet', parameters: [] },
    { method: 'GET', path: '/pets/{petId}', summary: 'Show a pet', parameters: [id] },
    { method: 'DELETE', path: '/pets/{petId}', summary: 'Remove a pet', parameters: [id, trace] },
  ];
  const paths = {};
  const parameters = Object.fromEntries(
    [id, limit, trace].map(({ type, ...rest }) => [rest.name, { ...rest, schema: { type } }]),
  );
  for (const { method, path, summary, parameters: own } of operations) {
    const refs = own.map(({ name }) => ({ $ref: `#/components/parameters/${name}` }));
    paths[path] = {
      ...paths[path],
      [method.toLowerCase()]: { summary, parameters: refs, responses: { 200: { description: 'Done' } } },
    };
  }
  const server = await site({
    '/': `<!doctype html>${localOnly}<link rel=stylesheet href=ui.css><div id=ui></div><script src=ui.js></script>
      <script>SwaggerUIBundle({ url: 'openapi.json', dom_id: '#ui', validatorUrl: null })</script>`,
    '/ui.css': packaged('swagger-ui-dist/swagger-ui.css'),
    '/ui.js': packaged('swagger-ui-dist/swagger-ui-bundle.js'),
    '/openapi.json': (_req, res) =>
      json(res, { openapi: '3.0.3', info: { title: 'Shelter', version: '1' }, paths, components: { parameters } }),
  });
  const { items } = await crawlAll(swaggerUi, { args: { url: server.url() }, settings: { actionTimeout: 30_000 } });
  expect(items).toEqual(operations);
});

test('the docsify spider reads each hash route once, with its own content', async () => {
  const markdown = (body: string) => text('text/markdown', body);
  const server = await site({
    '/': `<!doctype html>${localOnly}<link rel=stylesheet href=core.css><div id=app></div>
      <script>window.$docsify = { loadSidebar: true, subMaxLevel: 2, alias: { '/.*/_sidebar.md': '/_sidebar.md' } }</script><script src=docsify.js></script>`,
    '/core.css': packaged('docsify/dist/themes/core.min.css'),
    '/docsify.js': packaged('docsify/dist/docsify.min.js'),
    '/_sidebar.md': markdown('- [Home](/)\n- [Cats](cats.md)\n- [Dogs](dogs.md)'),
    '/README.md': markdown('# Shelter\n\nWelcome.'),
    '/cats.md': markdown('# Cats\n\n## Food\n\nFish.\n\n## Sleep\n\nOften.'),
    '/dogs.md': markdown('# Dogs\n\nSee [walks](care/walks.md).'),
    '/care/walks.md': markdown('# Walks\n\nTwice a day.'),
  });
  const { items } = await crawlAll(docsify, { args: { url: server.url() }, settings: { concurrency: 1 } });
  expect(items.sort((a, b) => a.route.localeCompare(b.route))).toEqual([
    { route: '/', title: 'Shelter', headings: [], paragraphs: ['Welcome.'] },
    { route: '/care/walks', title: 'Walks', headings: [], paragraphs: ['Twice a day.'] },
    { route: '/cats', title: 'Cats', headings: ['Food', 'Sleep'], paragraphs: ['Fish.', 'Often.'] },
    { route: '/dogs', title: 'Dogs', headings: [], paragraphs: ['See walks.'] },
  ]);
});
