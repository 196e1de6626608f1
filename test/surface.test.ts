import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as main from 'render-crawl';
import * as testing from 'render-crawl/testing';
import { expect, test } from 'vitest';
import { createProgram } from '../dist/cli/program.js';
import { requestOptions } from '../dist/core/request-options.js';
import { Response } from '../dist/core/response.js';
import { settingPaths } from '../dist/core/settings/layers.js';
import { root } from './support/harness.js';

const source = (path) => readFileSync(join(root, 'src', path), 'utf8');
const found = (path, pattern) => [...source(path).matchAll(pattern)].map(([, name]) => name);

function types(entry) {
  const lists = [...source(entry).matchAll(/^export (type )?\{([^}]+)\}/gm)].flatMap(([, all, names]) =>
    names.split(',').filter((name) => name.trim() && (all || /\btype /.test(name))),
  );
  return [...lists.map((name) => name.trim().split(' ').at(-1)), ...found(entry, /^export (?:interface|type) (\w+)/gm)];
}

const members = (path, name) =>
  [
    ...new RegExp(`^export interface ${name}\\b[^]*?^\\}`, 'm')
      .exec(source(path))[0]
      .matchAll(/^ {2}(?:readonly )?(\w+)[?:(<]/gm),
  ].map(([, key]) => key);

function commands(command, path = []) {
  return [
    ...(path.length > 0 ? [path.join(' ')] : []),
    ...command.options.map(({ flags }) => [...path, flags].join(' ')),
    ...command.commands.flatMap((child) => commands(child, [...path, child.name()])),
  ];
}

// A line that goes from surface.txt breaks someone's program, and needs an upgrade step in CHANGELOG.md.
test('the public surface is what surface.txt lists', async () => {
  const response = new Response({
    request: main.request('http://a.test/'),
    url: 'http://a.test/',
    status: 200,
    headers: {},
    body: '',
  });
  const groups = {
    export: Object.keys(main),
    type: types('index.ts'),
    'testing export': Object.keys(testing),
    'testing type': types('testing/index.ts'),
    'spider key': members('core/spider.ts', 'Spider'),
    'crawl member': members('core/crawl.ts', 'Crawl'),
    event: members('core/events.ts', 'CrawlEvents'),
    'request option': Object.keys(requestOptions.shape),
    'response member': [...Object.keys(response), ...Object.getOwnPropertyNames(Response.prototype)].filter(
      (name) => !['constructor', 'parts'].includes(name),
    ),
    setting: settingPaths().map(({ path }) => path.join('.')),
    command: commands(await createProgram()),
    route: found('monitor/dashboard/routes.ts', /case '(\/[^']*)'/g),
  };
  const lines = Object.entries(groups).flatMap(([kind, names]) => names.sort().map((name) => `${kind}: ${name}\n`));
  await expect(lines.join('')).toMatchFileSnapshot('surface.txt');
});
