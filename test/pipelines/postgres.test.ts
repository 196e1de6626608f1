import { randomBytes } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { postgresPipeline } from 'render-crawl';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { serverOf } from '../../dist/pipelines/database/upserts.js';
import { authority } from '../support/certificates.js';
import { listen } from '../support/http.js';
import { startPostgres } from '../support/postgres.js';
import { through } from './support.js';

const server = await startPostgres();
const pool = new pg.Pool({ connectionString: server?.url });
afterAll(() => pool.end().then(server?.close));
beforeEach((context) => context.skip(!server, 'needs PostgreSQL: install it, or set DATABASE_URL'));

async function newTable(columns = undefined, table = `test_${randomBytes(4).toString('hex')}`) {
  if (columns) await pool.query(`CREATE TABLE ${table} (${columns})`);
  onTestFinished(() => pool.query(`DROP TABLE IF EXISTS ${table}`));
  const rows = async () => (await pool.query(`SELECT * FROM ${table} ORDER BY 1`)).rows;
  return {
    table,
    rows,
    pipeline: (options = {}) => postgresPipeline({ url: server.url, table, key: 'sku', ...options }),
  };
}

test('makes the table, adds late columns, and updates only the fields that an item has', async () => {
  const { pipeline, rows } = await newTable();
  const odd = '"; DROP TABLE x; --';
  const first = {
    sku: 'a',
    price: 1,
    seen: new Date(0),
    tags: ['x'],
    raw: Buffer.from('hi'),
    [odd]: 'a\0\ud800 \\u0000 😀',
  };
  await through([pipeline()], [first, { sku: 'b', price: 2 }, { sku: 'a', price: 1.5 }]);
  await through([pipeline()], [{ sku: 'b', late: true }]);
  expect(await rows()).toMatchObject([
    { ...first, price: 1.5, late: null, [odd]: 'a\ufffd\ufffd \\u0000 😀' },
    { sku: 'b', price: 2, late: true },
  ]);
});

test('stores in batches, and passes an item on only once it is stored', async () => {
  const { pipeline, table } = await newTable();
  const look = async (item) => ({
    ...item,
    rows: (await pool.query(`SELECT FROM ${table} WHERE sku = $1`, [item.sku])).rowCount,
  });
  const given = Array.from({ length: 300 }, (_, sku) => ({ sku }));
  const { items, stats } = await through([pipeline(), { name: 'look', process: look }], given);
  expect(items).toEqual(given.map((item) => ({ ...item, rows: 1 })));
  expect(stats['postgres.batches']).toBeLessThan(100);
});

test("in a user's table, a bad row costs only itself, and no column is added", async () => {
  const { pipeline, rows } = await newTable('sku text PRIMARY KEY, stock int, tags text[]');
  const given = [
    { sku: 'a', stock: 1, tags: ['x'], extra: 1 },
    { sku: 'b', stock: 'many' },
    { stock: 3 },
    { sku: 'd' },
  ];
  const { items, logs } = await through([pipeline()], given);
  expect(await rows()).toEqual([
    { sku: 'a', stock: 1, tags: ['x'] },
    { sku: 'd', stock: null, tags: null },
  ]);
  expect(items).toHaveLength(2);
  for (const text of ["no column for 'extra'", 'does not fit', "has no 'sku'"])
    expect(JSON.stringify(logs)).toContain(text);
});

test('goes on after its connection is cut', async () => {
  const { pipeline, rows, table } = await newTable();
  const url = new URL(server.url);
  url.searchParams.set('application_name', table);
  async function* items() {
    const cut = await pool.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1', [
      table,
    ]);
    yield { sku: 'a', cut: cut.rowCount };
  }
  await through([pipeline({ url: url.href })], items());
  expect(await rows()).toEqual([{ sku: 'a', cut: 1 }]);
});

test('a key that is not unique, and a wrong URL, are found before the crawl', async () => {
  const { pipeline } = await newTable('sku text');
  await expect(through([pipeline()], [])).rejects.toThrow('a unique index on (sku)');
  const url = Object.assign(new URL(server.url), { password: 'hunter2', pathname: '/none' }).href;
  const fault = await through([pipeline({ url })], []).catch((error) => error);
  expect([fault.name, fault.message.includes('hunter2')]).toEqual(['UsageError', false]);
});

test('a table may have the name of a built-in type', async () => {
  const { pipeline, rows } = await newTable(undefined, 'lseg');
  await through([pipeline()], [{ sku: 'a' }]);
  expect(await rows()).toEqual([{ sku: 'a' }]);
});

test.each([
  ['postgres://ann@server:pw@db:5432/shop?password=pw', 'postgres://db:5432/shop'],
  ['mongodb://ann:pw@a:1,b:2/shop', 'mongodb://a:1,b:2/shop'],
  ['postgres://ann:p/w@db/shop', 'the given URL'],
  ['host=db password=pw', 'the given URL'],
])('%s is shown as %s', (url, shown) => {
  expect(serverOf(url)).toBe(shown);
});

test('reads sslmode as psql does', async (context) => {
  context.skip(!!process.env.DATABASE_URL, 'needs a server of its own, with no TLS');
  const [ours, other] = [authority(context, 'Ours'), authority(context, 'Other')];
  const { key, cert } = ours.issue('DNS:db.test');
  // A host that takes TLS only, under another name than it is reached by.
  const front = createServer((socket) =>
    socket.once('data', (first) => {
      if (first.length !== 8) return void socket.destroy();
      socket.write('S');
      const near = new TLSSocket(socket, { isServer: true, key, cert });
      const far = connect(Number(new URL(server.url).port), '127.0.0.1');
      near
        .on('error', () => {})
        .on('close', () => far.destroy())
        .pipe(far.on('error', () => {}))
        .pipe(near);
    }),
  );
  const secure = Object.assign(new URL(server.url), { port: await listen(front) }).href;
  const { pipeline } = await newTable();
  const outcome = (url) =>
    through([pipeline({ url })], [{ sku: 'a' }]).then(
      () => 'stored',
      (error) => (/sslmode/.test(error.message) ? 'refused' : error.message),
    );
  const expected = {
    [secure]: 'stored',
    [`${secure}?sslmode=allow`]: 'stored',
    [`${secure}?sslmode=require`]: 'stored',
    [`${secure}?sslmode=require&sslrootcert=${other.file}`]: 'refused',
    [`${secure}?sslmode=verify-ca&sslrootcert=${ours.file}`]: 'stored',
    [`${secure}?sslmode=verify-full&sslrootcert=${ours.file}`]: 'refused',
    [`${server.url}?sslmode=prefer`]: 'stored',
    [`${server.url}?sslmode=require`]: 'refused',
    [`${server.url}?sslmode=requird`]: 'refused',
  };
  for (const [url, result] of Object.entries(expected)) expect(await outcome(url), url).toBe(result);
});
