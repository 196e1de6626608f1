import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyRules } from '../../dist/vision/decide.js';
import { imagenetVocabulary } from '../../dist/vision/labels/imagenet.js';
import { embeddingOf, pack, unpackScores } from '../../dist/vision/measurement.js';
import { compileRules } from '../../dist/vision/rules.js';

const vocabulary = imagenetVocabulary(1001);
const box = (label, score, side = 0.5) => ({ label, score, box: [0, 0, side, side] });

function decide(rules, shares, detections?) {
  const scores = new Float32Array(1001);
  for (const [name, share] of Object.entries(shares)) scores[vocabulary.find(name).classes[0]] = share;
  return applyRules(compileRules(rules, vocabulary, []), { ...pack({ scores }), detections });
}
const alone = (rules, shares) => decide({ detect: false, ...rules }, shares);

test("a group's classes count together, and a miss has the nearest label", () => {
  const rules = { labels: ['cat', 'dog'] };
  expect(alone(rules, { pizza: 0.4, beagle: 0.35, pug: 0.25 })).toMatchObject({
    kept: true,
    label: 'dog',
    folder: 'dog',
    labels: ['dog'],
    top: [{ label: 'pizza' }, { label: 'beagle', score: 0.35 }, { label: 'pug', score: 0.25 }],
  });
  expect(alone(rules, { pizza: 0.8, beagle: 0.2 })).toMatchObject({
    kept: false,
    reason: 'label',
    label: 'dog',
    labels: [],
  });
});

test('a small probability counts for more in one class than spread over many, unless a relative beats it', () => {
  expect(alone({ labels: ['pizza', 'dog'] }, { bagel: 0.1, candle: 0.3, pizza: 0.2, beagle: 0.2 }).labels).toEqual([
    'pizza',
  ]);
  expect(alone({ labels: ['beagle'] }, { basset: 0.6, beagle: 0.3 }).kept).toBe(false);
});

test('each label can have its own threshold', () => {
  const rules = { labels: ['cat', 'dog'], minScore: { Cat: 0.2, dog: 0.9 } };
  expect(alone(rules, { beagle: 0.7, tabby: 0.3 })).toMatchObject({ kept: true, labels: ['cat'] });
});

test('topK asks for a place among the best, and for a score only if one is given', () => {
  const shares = { pizza: 0.7, bagel: 0.2, beagle: 0.06, tabby: 0.04 };
  const rules = [{ topK: 3 }, { topK: 2 }, { topK: 3, minScore: 0.2 }];
  expect(rules.map((rule) => decide({ labels: ['dog'], ...rule }, shares).kept)).toEqual([true, false, false]);
});

test('the narrower of two matching labels wins', () => {
  expect(decide({ labels: ['dog', 'beagle'] }, { beagle: 0.6, pug: 0.3 }).labels).toEqual(['beagle', 'dog']);
  expect(decide({ labels: ['dog', 'beagle'] }, { beagle: 0.3, pug: 0.6 }).labels).toEqual(['dog']);
  expect(decide({ labels: ['animal', 'giraffe'] }, { gazelle: 0.99 }, [box('giraffe', 0.8)]).label).toBe('giraffe');
});

test('excluded classes drop an image, and count for no label', () => {
  const rules = { labels: ['dog'], exclude: ['pug'] };
  expect(alone(rules, { pug: 0.9 })).toMatchObject({ kept: false, reason: 'excluded' });
  expect(alone({ ...rules, minScore: { pug: 1 } }, { pug: 0.8, beagle: 0.1 }).reason).toBe('label');
  expect(alone({ exclude: ['pug'] }, { beagle: 1 }).kept).toBe(true);
  expect(() => alone({ labels: ['pug'], exclude: ['dog'] }, {})).toThrow(/covers all of the label 'pug'/);
});

test('the detector is asked unless the classifier is sure, and is not heard when it is off', () => {
  const [rules, street, boxes] = [
    { labels: ['dog'] },
    { 'park bench': 0.4, beagle: 0.05 },
    [box('dog', 0.8, 0.2), box('cat', 0.1)],
  ];
  expect(decide(rules, { beagle: 0.95 })).toMatchObject({ kept: true, objects: [] });
  expect(decide(rules, street)).toEqual({ needs: 'detector' });
  expect(decide(rules, street, [])).toMatchObject({ kept: false });
  expect(decide(rules, street, boxes)).toMatchObject({ kept: true, objects: [boxes[0]] });
  expect(decide({ ...rules, detect: false }, street, boxes)).toMatchObject({ kept: false, objects: [] });
});

test('minArea and crop go by the largest box of the label', () => {
  const boxes = [box('dog', 0.9, 0.2), box('person', 0.8, 0.9), box('dog', 0.7, 0.5)];
  const verdict = (rules) => decide({ labels: ['beagle'], ...rules }, { beagle: 0.95 }, boxes);
  expect(decide({ labels: ['dog'], crop: true }, { beagle: 0.95 })).toEqual({ needs: 'detector' });
  expect(verdict({ minArea: 0.25, crop: true })).toMatchObject({ kept: true, crop: [0, 0, 0.5, 0.5] });
  expect(verdict({ minArea: 0.3 })).toMatchObject({ kept: false, reason: 'area', label: 'beagle' });
  for (const rules of [{ detect: false }, { labels: ['shoe'] }]) {
    expect(() => verdict({ crop: true, ...rules })).toThrow(/crop needs the detector's boxes/);
  }
  const { warnings } = compileRules({ labels: ['dog', 'shoe'], minArea: 0.1 }, vocabulary, []);
  expect(warnings).toEqual([expect.stringContaining("does not know 'shoe'")]);
});

test('a packed measurement keeps its scores, their order, and the direction of its embedding', () => {
  const numbers = fc.array(fc.integer({ min: -16, max: 16 }), { minLength: 3, maxLength: 40 });
  const property = fc.property(
    numbers.filter((counts) => counts.some(Boolean)),
    (counts) => {
      const scores = Float32Array.from(counts, (count) => Math.abs(count) / 16);
      const packed = pack({ scores, embedding: Float32Array.from(counts) });
      for (const [at, score] of unpackScores(packed.scores).entries()) expect(score).toBeCloseTo(scores[at], 3);
      const { top } = applyRules({ keep: [], exclude: [], names: [] }, packed);
      const best = [...scores].sort((a, b) => b - a).slice(0, 3);
      expect(top.map(({ score }) => score)).toEqual(best.map((score) => expect.closeTo(score, 3)));
      expect(
        embeddingOf(packed).reduce((sum, value, at) => sum + value * counts[at], 0) / Math.hypot(...counts),
      ).toBeCloseTo(1, 3);
    },
  );
  fc.assert(property, { seed: 1 });
});
