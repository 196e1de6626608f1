import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupCopies } from '../../dist/dataset/export/copies.js';
import { parseShares, SPLITS, splitGroups } from '../../dist/dataset/export/split.js';
import { blobs, keptRow } from '../support/dataset.js';

const runs = { seed: 5, numRuns: 60 };
const shares = fc
  .tuple(fc.integer({ min: 1, max: 20 }), fc.nat(10), fc.nat(10))
  .map(([a, b, c]) => ({ train: a / (a + b + c), validation: b / (a + b + c), test: c / (a + b + c) }));
const label = fc.constantFrom('dog', 'cat', null);

test('each label is shared out to within one picture', () => {
  fc.assert(
    fc.property(fc.array(label, { maxLength: 300, size: 'max' }), shares, fc.string(), (labels, shares, seed) => {
      const groups = labels.map((label, n) => [keptRow(n, label)]);
      const dealt = splitGroups(groups, shares, seed);
      for (const split of SPLITS) {
        for (const label of new Set(labels)) {
          const due = shares[split] * labels.filter((other) => other === label).length;
          expect(Math.abs(dealt[split].filter((row) => row.label === label).length - due)).toBeLessThanOrEqual(1);
        }
        if (shares[split] === 0) expect(dealt[split]).toEqual([]);
      }
    }),
    runs,
  );
});

test('groups stay whole, nothing is lost, and the order of the rows does not matter', () => {
  fc.assert(
    fc.property(fc.array(fc.array(label, { minLength: 1 }), { size: 'medium' }), shares, (labels, shares) => {
      const groups = labels.map((group, g) => group.map((label, n) => keptRow(g * 1000 + n, label)));
      const dealt = splitGroups(groups, shares, 's');
      expect(Object.values(dealt).flat()).toHaveLength(labels.flat().length);
      for (const group of groups) {
        expect(SPLITS.filter((split) => group.some((row) => dealt[split].includes(row)))).toHaveLength(1);
      }
      const reversed = groups.map((group) => group.toReversed()).reverse();
      expect(splitGroups(reversed, shares, 's')).toEqual(dealt);
    }),
    runs,
  );
});

test('as a dataset grows, no image changes its split and the shares hold', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(40), { minLength: 2 }), shares, (steps, shares) => {
      const [groups, earlier] = [[], new Map()];
      for (const step of steps) {
        for (let n = 0; n < step; n++) groups.push([keptRow(groups.length)]);
        const dealt = splitGroups(groups, shares, 's', earlier);
        for (const split of SPLITS) {
          expect(Math.abs(dealt[split].length - shares[split] * groups.length)).toBeLessThanOrEqual(1);
          expect(dealt[split].filter(({ id }) => (earlier.get(id) ?? split) !== split)).toEqual([]);
          for (const { id } of dealt[split]) earlier.set(id, split);
        }
      }
    }),
    runs,
  );
});

test('copies that were on both sides go to train', () => {
  const group = [keptRow(0), keptRow(1), keptRow(2)];
  const earlier = new Map([
    [group[0].id, 'test'],
    [group[1].id, 'train'],
  ]);
  expect(splitGroups([group], { train: 0.1, validation: 0, test: 0.9 }, 's', earlier).train).toHaveLength(3);
});

test('resized copies and equal bytes form one group, across labels too', async () => {
  const row = async (n, label, seed, size) => keptRow(n, label, (await blobs(seed, size)).fields);
  const rows = [await row(0, 'dog', 1, 128), await row(1, 'dog', 2, 128), await row(2, 'cat', 1, 200)];
  rows.push(keptRow(3, 'dog', { sha256: rows[2].sha256 }));
  expect((await groupCopies(rows)).map((group) => group.map((row) => rows.indexOf(row)))).toEqual([[0, 2, 3], [1]]);
});

test.each(['80,10,10', '0.8/0.1/0.1', ' 80% : 10% : 10% ', '80 10 10'])('reads the shares %j', (text) => {
  expect(parseShares(text)).toEqual({ train: 0.8, validation: 0.1, test: 0.1 });
});

test.each(['', '80,10', '80,30,-10', '25,25,25,25', 'most', '0,0,0'])('refuses the shares %j', (text) => {
  expect(() => parseShares(text)).toThrow('add up to 100');
});
