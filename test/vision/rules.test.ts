import fc from 'fast-check';
import { expect, test } from 'vitest';
import { imagenetVocabulary } from '../../src/vision/labels/imagenet.js';
import { applyRules } from '../../src/vision/decide.js';
import { pack } from '../../src/vision/measurement.js';
import { compileRules } from '../../src/vision/rules.js';

const vocabulary = imagenetVocabulary(1001);

function decide(rules, shares) {
  const scores = new Float32Array(1001);
  for (const [name, share] of Object.entries(shares)) scores[vocabulary.find(name).classes[0]] = share;
  return applyRules(compileRules(rules, vocabulary, []), { scores });
}

test("a group's score is the sum of its classes", () => {
  expect(decide({ labels: ['cat', 'dog'] }, { pizza: 0.4, beagle: 0.3, pug: 0.2, tabby: 0.1 })).toEqual({
    kept: true,
    label: 'dog',
    folder: 'dog',
    score: 0.5,
    top: [
      { label: 'pizza', score: 0.4 },
      { label: 'beagle', score: 0.3 },
      { label: 'pug', score: 0.2 },
    ],
  });
});

test('a miss has the nearest label and its score', () => {
  const verdict = decide({ labels: ['cat', 'dog'] }, { pizza: 0.55, beagle: 0.45 });
  expect(verdict).toMatchObject({ kept: false, reason: 'label', label: 'dog', score: 0.45 });
});

test('each label can have its own threshold', () => {
  const rules = { labels: ['cat', 'dog'], minScore: { Cat: 0.2, dog: 0.9 } };
  expect(decide(rules, { beagle: 0.7, tabby: 0.3 })).toMatchObject({ kept: true, label: 'cat' });
});

test('topK asks for a place among the best, and for a score only if one is given', () => {
  const shares = { pizza: 0.7, bagel: 0.2, beagle: 0.06, tabby: 0.04 };
  const rules = [{ topK: 3 }, { topK: 2 }, { topK: 3, minScore: 0.1 }];
  expect(rules.map((rule) => decide({ labels: ['dog'], ...rule }, shares).kept)).toEqual([true, false, false]);
});

test('the narrower of two matching labels wins', () => {
  expect(decide({ labels: ['dog', 'beagle'] }, { beagle: 0.6, pug: 0.3 }).label).toBe('beagle');
  expect(decide({ labels: ['dog', 'beagle'] }, { beagle: 0.3, pug: 0.6 }).label).toBe('dog');
});

test('excluded classes drop a picture, and count for no label', () => {
  const rules = { labels: ['dog'], exclude: ['pug'] };
  expect(decide(rules, { pug: 0.9 })).toMatchObject({ kept: false, reason: 'excluded' });
  expect(decide(rules, { pug: 0.4, beagle: 0.3 })).toMatchObject({ kept: false, reason: 'label', score: 0.3 });
  expect(decide({ exclude: ['pug'] }, { beagle: 1 }).kept).toBe(true);
  expect(() => decide({ labels: ['pug'], exclude: ['dog'] }, {})).toThrow(/covers all of the label 'pug'/);
});

test('the best three are those of a full sort', () => {
  const property = fc.property(fc.array(fc.nat(16), { minLength: 3, maxLength: 40 }), (counts) => {
    const scores = Float32Array.from(counts, (count) => count / 16);
    const { top } = applyRules({ keep: [], exclude: [], names: [] }, { scores });
    expect(top.map(({ score }) => score)).toEqual([...scores].sort((a, b) => b - a).slice(0, 3));
  });
  fc.assert(property, { seed: 1 });
});
