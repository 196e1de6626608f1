import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { parquetReadObjects } from 'hyparquet';
import Database from 'libsql';
import { SaxesParser } from 'saxes';
import { settingsSchema } from '../../dist/core/settings/schema.js';
import { openFeed } from '../../dist/feeds/open.js';
import { tempDir } from '../support/harness.js';

export const extensions = ['jsonl', 'json', 'csv', 'tsv', 'xml', 'parquet', 'sqlite', 'jsonl.gz', 'json.gz', 'csv.gz'];

/** As much of a crawl as a feed looks at. */
export const runtime = (settings = {}) => ({
  name: 'shop',
  args: { region: 'eu/west' },
  job: { durable: false, shared: false },
  signal: new AbortController().signal,
  settings: settingsSchema.parse({ workDir: tempDir(), ...settings }),
});

/** One run of a feed, as the engine makes it: what the feed lacks of `items`, `step` at a time. */
export async function writeFeed(options, items, { journal = undefined, step = 1000, crawl = runtime() } = {}) {
  const feed = await openFeed(typeof options === 'string' ? { path: options } : options, crawl, journal);
  try {
    for (let at = feed.held; at < items.length; at += step) await feed.write(items.slice(at, at + step));
  } finally {
    await feed.close();
  }
  return feed.held;
}

function readXml(text) {
  const items = [];
  const path = [];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    if (path.push(attributes.name ?? name) === 2) items.push({});
    if (path.length === 3)
      Object.defineProperty(items.at(-1), path[2], { value: '', writable: true, enumerable: true });
  });
  parser.on('text', (part) => {
    if (path.length > 2) items.at(-1)[path[2]] += part;
  });
  parser.on('closetag', () => path.pop());
  parser.write(text).close();
  return items;
}

/** A feed's items, by a strict reader of its format. */
export async function readFeed(path, raw = readFileSync(path)) {
  const bytes = path.endsWith('.gz') ? gunzipSync(raw) : raw;
  const format = path.replace(/\.gz$/, '').split('.').at(-1);
  const text = bytes.toString();
  if (format === 'json') return JSON.parse(text);
  if (format === 'jsonl') return JSON.parse(`[${text.replace(/\n$/, '').replaceAll('\n', ',')}]`);
  if (format === 'xml') return readXml(text);
  if (format === 'parquet') return parquetReadObjects({ file: new Uint8Array(bytes).buffer, utf8: false });
  if (format !== 'sqlite') return parse(text, { columns: true, bom: true, delimiter: format === 'csv' ? ',' : '\t' });
  const copy = join(tempDir(), 'copy.sqlite');
  writeFileSync(copy, bytes);
  const db = new Database(copy);
  const rows = bytes.length > 0 ? db.prepare('SELECT * FROM items').all() : [];
  db.close();
  return rows;
}

export const idsIn = async (...source) => (await readFeed(...source)).map(({ id }) => Number(id));
export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
/** Now and then an item has a field that none before it had. */
export const itemsOf = (from, to) => range(from, to).map((id) => ({ id, name: `né "${id}"\n猫`, [`f${id >> 2}`]: 1 }));
