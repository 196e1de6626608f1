import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { MongoClient } from 'mongodb';
import { mongoPipeline } from 'render-crawl';
import { expect, onTestFinished, test, vi } from 'vitest';
import { through } from './support.js';

// With MONGODB_URL set, the same test runs on that server.
vi.mock('mongodb', async (real) => {
  if (process.env.MONGODB_URL) return real();
  const { BSON, MongoClient: RealClient } = await real();
  const documents = [];
  const indexes = [];
  const collection = {
    indexes: async () => indexes,
    async createIndex(key, { unique, name = 'default' }) {
      if (indexes.some((index) => index.name !== name && isDeepStrictEqual(index.key, key)))
        throw new Error('Index already exists with a different name');
      indexes.push({ key, unique, name });
    },
    drop: async () => void [documents, indexes].map((list) => list.splice(0)),
    find: () => ({ toArray: async () => documents }),
    async bulkWrite(operations) {
      for (const { updateOne } of operations) {
        const { filter, update, upsert } = BSON.deserialize(BSON.serialize(updateOne));
        if (Object.keys(update.$set).some((name) => /^\$|\./.test(name))) throw new Error('not a plain name');
        if (Array.isArray(update.$set._id)) throw Object.assign(new Error('bad _id'), { writeErrors: [{}] });
        const found = documents.find((one) =>
          Object.keys(filter).every((name) => isDeepStrictEqual(one[name], filter[name].$eq)),
        );
        if (found) Object.assign(found, update.$set);
        else if (upsert) documents.push(update.$set);
      }
    },
  };
  return {
    MongoClient: class {
      constructor(url) {
        // It only reads the URL.
        new RealClient(url);
      }
      db = () => ({ collection: () => collection });
      async connect() {}
      async close() {}
    },
  };
});

const url = process.env.MONGODB_URL ?? 'mongodb://127.0.0.1/test';

function newCollection() {
  const name = `test_${randomBytes(4).toString('hex')}`;
  const client = new MongoClient(url);
  const collection = client.db().collection(name);
  onTestFinished(() => collection.drop().finally(() => client.close()));
  return { name, collection };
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
  const more = { deep: { tags: new Set(['x']) }, huge: 2n ** 64n, seen: new Date(0) };
  await through(
    [mongoPipeline({ url, collection: name, key: 'page' })],
    pages.map((page) => ({ page: new URL(page), ...more })),
  );
  expect(await collection.find().toArray()).toMatchObject(
    pages.map((page) => ({ page, deep: { tags: ['x'] }, huge: '18446744073709551616', seen: new Date(0) })),
  );
});

test('a URL that the driver cannot read is a fault of usage, told without the password', async () => {
  const pipeline = mongoPipeline({ url: 'mongodb://ann:hunter2?x@127.0.0.1/test', collection: 'a', key: 'a' });
  const fault = await through([pipeline], []).catch((error) => error);
  expect([fault.name, fault.message.includes('hunter2')]).toEqual(['UsageError', false]);
});
