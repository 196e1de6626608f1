import { randomBytes } from 'node:crypto';
import { MongoClient } from 'mongodb';
import { mongoPipeline } from 'render-crawl';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { startMongo } from '../support/mongo.js';
import { through } from './support.js';

const server = await startMongo();
const url = server?.url;
const client = server && new MongoClient(url);
afterAll(() => client?.close().finally(server.close));
beforeEach((context) => context.skip(!server, 'needs mongod on the PATH: see CONTRIBUTING.md'));

function newCollection() {
  const name = `test_${randomBytes(4).toString('hex')}`;
  return {
    name,
    collection: client.db().collection(name),
    pipeline: () => mongoPipeline({ url, collection: name, key: 'sku' }),
    rows: () =>
      client
        .db()
        .collection(name)
        .find({}, { projection: { _id: 0 } })
        .toArray(),
  };
}

/** Has the server itself fail, until the test ends. */
async function failPoint(configureFailPoint, mode, data = {}) {
  await client.db('admin').command({ configureFailPoint, mode, data });
  onTestFinished(async () => void (await client.db('admin').command({ configureFailPoint, mode: 'off' })));
}

test('upserts by key, takes no name or value as an operator, and loses only a bad document', async () => {
  const { name, collection } = newCollection();
  const { items } = await through(
    [mongoPipeline({ url, collection: name, key: 'sku' })],
    [
      { sku: 'a', price: 1, 'size.eu': 40, $inc: 1 },
      { sku: 'bad', _id: [] },
      { sku: 'a', price: 2 },
      { sku: { is: 'b' } },
    ],
  );
  expect(items).toHaveLength(3);
  expect(await collection.find().toArray()).toMatchObject([
    { sku: 'a', price: 2, size_eu: 40, _inc: 1 },
    { sku: { is: 'b' } },
  ]);
});

test("takes the user's own index, and loses no value that BSON has no type for", async () => {
  const { name, collection } = newCollection();
  await collection.createIndex({ page: 1 }, { unique: true, name: 'mine' });
  const pages = ['https://a.example/', 'https://b.example/'];
  const more = { deep: { tags: new Set(['x']) }, huge: 2n ** 64n, seen: new Date(0), born: new Date('?') };
  await through(
    [mongoPipeline({ url, collection: name, key: 'page' })],
    pages.map((page) => ({ page: new URL(page), ...more })),
  );
  expect(await collection.find().toArray()).toMatchObject(
    pages.map((page) => ({ page, deep: { tags: ['x'] }, huge: '18446744073709551616', seen: new Date(0), born: null })),
  );
});

test('an item that MongoDB would refuse or mangle is an error of its own, and the crawl goes on', async () => {
  const { pipeline, rows } = newCollection();
  const deep = Array.from({ length: 250 }).reduce((inner) => ({ inner }), {});
  const { stats } = await through(
    [pipeline()],
    [
      { sku: 'deep', deep },
      { sku: 'large', text: 'x'.repeat(2 ** 24) },
      { sku: 'twice', 'a.b': 1, a_b: 2 },
      { sku: ['a', 'b'], list: true },
      { sku: 'a' },
    ],
  );
  expect([stats.errors, await rows()]).toEqual([4, [{ sku: 'a' }]]);
});

test('makes its unique index beside a plain one, also from two workers at once, which store each key once', async () => {
  const { collection, pipeline } = newCollection();
  await collection.createIndex({ sku: 1 });
  const items = Array.from({ length: 200 }, (_, sku) => ({ sku }));
  const runs = await Promise.all([through([pipeline()], items), through([pipeline()], items)]);
  expect([...runs.map((run) => run.items.length), await collection.countDocuments()]).toEqual([200, 200, 200]);
  expect(await collection.indexes()).toContainEqual(expect.objectContaining({ key: { sku: 1 }, unique: true }));
});

test('a collection that has one key twice is a fault of usage', async () => {
  const { collection, pipeline } = newCollection();
  await collection.insertMany([{ sku: 'a' }, { sku: 'a' }]);
  await expect(through([pipeline()], [])).rejects.toThrow(/duplicate key.*\(sku\) can be a unique index/);
});

test.each([
  ['a cut connection', { closeConnection: true }],
  ['a server that steps down', { errorCode: 189 }],
])('writes again after %s', async (_, fault) => {
  const { pipeline, rows } = newCollection();
  await failPoint('failCommand', { times: 1 }, { failCommands: ['update'], ...fault });
  const { stats } = await through([pipeline()], [{ sku: 'a' }]);
  expect([stats.errors, await rows()]).toEqual([0, [{ sku: 'a' }]]);
});

test.each([
  ['a missing right', 'failCommand', { failCommands: ['update'], errorCode: 13 }],
  ["a fault of the server's own", 'failAllUpdates', {}],
])('%s stops the crawl, and no item is blamed', async (_, name, data) => {
  await failPoint(name, 'alwaysOn', data);
  await expect(through([newCollection().pipeline()], [{ sku: 'a' }])).rejects.toThrow('Cannot write to the collection');
});

test('a URL that the driver cannot read is a fault of usage, told without the password', async () => {
  const pipeline = mongoPipeline({ url: 'mongodb://ann:hunter2?x@127.0.0.1/test', collection: 'a', key: 'a' });
  const fault = await through([pipeline], []).catch((error) => error);
  expect([fault.name, fault.message.includes('hunter2')]).toEqual(['UsageError', false]);
});
