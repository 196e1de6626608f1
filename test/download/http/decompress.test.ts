import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { brotliCompressSync, deflateRawSync, deflateSync, gunzipSync, gzipSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { request } from 'render-crawl';
import { expect, test } from 'vitest';
import { codingsIn, decompress } from '../../../dist/network/decompress.js';
import { needsShared, shared, site } from '../../support/harness.js';
import { answer, fetchAll, withoutMachineProxies } from '../../support/http.js';

withoutMachineProxies();

async function decode(bytes, codings, size = 65_536) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  return Buffer.concat(await Readable.from(decompress(Readable.from(chunks), codings)).toArray());
}

test("decodes Scrapy's compression samples, and refuses those that are cut off", async (context) => {
  needsShared(context);
  const read = (name) => readFileSync(shared('conformance/scrapy-samples/compressed', name));
  const samples = {
    'html-gzip.bin': 'gzip',
    'html-br.bin': 'br',
    'html-rawdeflate.bin': 'deflate',
    'html-zlibdeflate.bin': 'Deflate',
    'html-gzip-deflate.bin': 'gzip, deflate',
    'html-gzip-deflate-gzip.bin': ['gzip', 'deflate, x-gzip'],
    'html-zstd-static-content-size.bin': 'zstd',
    'html-zstd-static-no-content-size.bin': 'zstd',
    'html-zstd-streaming-no-content-size.bin': 'zstd',
    'truncated-crc-error.gz': 'gzip',
    'truncated-crc-error-short.gz': 'gzip',
    'unexpected-eof.gz': 'gzip',
    'feed-sample1.xml.gz': 'gzip',
  };
  const names = Object.keys(samples);
  const server = await site({
    '*': (req, res) => answer(200, { 'content-encoding': samples[req.url.slice(1)] }, read(req.url))(req, res),
  });
  const { results } = await fetchAll(names.map((name) => server.url(`/${name}`)));
  const got = Object.fromEntries(names.map((name, index) => [name, results[index]]));
  const page = gunzipSync(read('html-gzip.bin'));
  for (const name of names.filter((one) => one.startsWith('html'))) {
    expect(got[name].text, name).toMatch(/<\/html>\s*$/);
    expect(got[name].headers).not.toHaveProperty('content-encoding');
    const expected = /(raw|zlib)deflate/.test(name) ? inflateSync(read('html-zlibdeflate.bin')) : page;
    expect(got[name].body.equals(expected), name).toBe(true);
  }
  for (const name of names.filter((one) => one.startsWith('truncated'))) expect(got[name].fault, name).toBe('network');
  // Its data is whole, and only the checksum is missing.
  expect(got['unexpected-eof.gz'].text).toBe(read('unexpected-eof-output.txt').toString());
  expect(got['feed-sample1.xml.gz'].body.equals(read('feed-sample1.xml'))).toBe(true);
});

test('a body is the same whether it is small, large, or in a message that never ends', async () => {
  const small = Buffer.from('<p>small</p>');
  const bodies = { small, empty: Buffer.alloc(0), dense: randomBytes(300_000), sparse: Buffer.alloc(3_000_000) };
  const server = await site({
    '*': (req, res) => answer(200, { 'content-encoding': 'gzip' }, gzipSync(bodies[req.url.slice(1)]))(req, res),
    '/open': (_req, res) => {
      res.writeHead(200, { 'content-encoding': 'gzip' }).write(Buffer.concat([gzipSync(small), Buffer.from('junk')]));
    },
  });
  const urls = [...Object.keys(bodies), 'open'].map((name) => server.url(`/${name}`));
  const { results } = await fetchAll([...urls, request(server.url('/small'), { maxSize: small.length - 1 })]);
  expect([...Object.values(bodies), small].map((body, at) => body.equals(results[at].body))).not.toContain(false);
  expect(results.at(-1).fault).toBe('size');
});

test('any stack of encodings, cut into any chunks, gives the bytes back', async () => {
  const twoMembers = (bytes) => Buffer.concat([gzipSync(bytes.subarray(0, 9)), gzipSync(bytes.subarray(9))]);
  const coding = fc.constantFrom(
    ['gzip', gzipSync],
    ['gzip', twoMembers],
    ['gzip', (bytes) => Buffer.concat([gzipSync(bytes), Buffer.from('\n<!-- 0.2 s -->')])],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
  );
  const inputs = [
    fc.uint8Array({ maxLength: 300 }),
    fc.array(coding, { maxLength: 3 }),
    fc.integer({ min: 1, max: 99 }),
  ];
  const property = fc.asyncProperty(...inputs, async (bytes, stack, size) => {
    const packed = stack.reduce((data, [, pack]) => pack(data), Buffer.from(bytes));
    const names = stack.map(([name]) => name);
    expect(await decode(packed, names, size)).toEqual(Buffer.from(bytes));
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('damaged input gives an error or bytes, and never hangs', async () => {
  const starts = { gzip: '1f8b08', deflate: '789c', br: '', zstd: '28b52ffd00' };
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.constantFrom(...Object.keys(starts)), fc.uint8Array(), async (name, noise) => {
    const bytes = Buffer.concat([Buffer.from(starts[name], 'hex'), noise]);
    outcomes.add(await decode(bytes, [name], 7).then(Buffer.isBuffer, (error) => error instanceof Error && 'error'));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  expect(outcomes).toEqual(new Set([true, 'error']));
});

test('refuses a huge zstd window and a deep stack, and passes wrong labels by', async () => {
  const frame = (window) => Buffer.from(`28b52ffd00${window}2b000061`, 'hex');
  expect(String(await decode(frame('58'), ['zstd']))).toBe('aaaaa');
  await expect(decode(frame('90'), ['zstd'])).rejects.toThrow('window');
  await expect(decode(Buffer.alloc(1), Array(6).fill('gzip'))).rejects.toThrow('more than 5');
  expect(String(await decode(Buffer.from('plain'), codingsIn('UTF-8, identity, gzip')))).toBe('plain');
});

test('compressed data that is cut off is a network fault, though its message is whole', async () => {
  const text = randomBytes(2000).toString('hex');
  const packed = {
    gzip: gzipSync(text),
    deflate: deflateSync(text),
    br: brotliCompressSync(text),
    zstd: Buffer.concat([Buffer.from('28b52ffd0058017d00', 'hex'), Buffer.from(text)]),
  };
  const server = await site({
    '*': (req, res) => {
      const [, coding, end] = req.url.split('/');
      answer(200, { 'content-encoding': coding }, packed[coding].subarray(0, Number(end)))(req, res);
    },
  });
  const paths = Object.keys(packed).flatMap((coding) => [2, 12, 1000, -12].map((end) => `/${coding}/${end}`));
  const { results } = await fetchAll([...paths, '/zstd/9999'].map(server.url));
  expect(paths.filter((_, at) => results[at].fault !== 'network')).toEqual([]);
  expect(results.at(-1).text).toBe(text);
});
