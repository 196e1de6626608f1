import { join } from 'node:path';
import sharp from 'sharp';
import { beforeEach, expect, test } from 'vitest';
import { FatalError } from '../../dist/core/errors.js';
import { pixelsOf } from '../../dist/vision/image-input.js';
import { needsShared, shared, tempDir } from '../support/harness.js';
import { asset, judgeWith } from '../support/vision.js';

beforeEach(needsShared);

test('the detector finds what is not the main subject, and a stored measurement is decided again', async () => {
  const judge = await judgeWith({ labels: ['dog', 'person', 'car'] });
  const stored = JSON.parse(JSON.stringify(await judge.measure(asset('dog-and-person.jpg'))));
  const verdict = judge.decide(stored);
  expect([verdict.labels.toSorted(), verdict.labels[0]]).toEqual([['dog', 'person'], verdict.label]);
  expect(verdict.objects.map(({ label }) => label)).toEqual(['person', 'person']);
  await judge.setRules({ labels: ['dog'], exclude: ['person'] });
  expect(judge.decide(stored).reason).toBe('excluded');
  expect(judge.decide({ ...stored, model: 'another' })).toEqual({ needs: 'classifier' });

  const beagle = asset('dog-beagle.jpg');
  await judge.setRules({ exclude: [] });
  const known = await judge.measure(beagle);
  expect([known.detections, judge.decide(known).kept]).toEqual([undefined, true]);
  await judge.setRules({ labels: ['person'] });
  expect(judge.decide(known)).toEqual({ needs: 'detector' });
  const more = await judge.measure(Buffer.from('not read'), { known, original: beagle });
  expect(more).toMatchObject({
    ...known,
    detections: expect.arrayContaining([expect.objectContaining({ label: 'dog' })]),
  });
});

test('a box is where the subject is, in the upright image', async () => {
  const subject = await sharp(asset('dog-and-person.jpg')).resize(300, 300).toBuffer();
  const scene = await sharp({ create: { width: 1200, height: 600, channels: 3, background: 'white' } })
    .composite([{ input: subject, left: 900, top: 300 }])
    .png()
    .toBuffer();
  const turned = await sharp(scene).rotate(270).withMetadata({ orientation: 6 }).jpeg().toBuffer();
  const { kept, crop } = await (await judgeWith({ labels: ['person'], crop: true })).judge(turned);
  const [x, y, width, height] = crop;
  expect([kept, x > 0.73, y > 0.45, x + width <= 1, width > 0.12, height > 0.25]).toEqual(Array(6).fill(true));
});

test('a picture is judged as it is seen, whatever its form', async () => {
  const judge = await judgeWith({ labels: ['dog'] });
  const dog = () => sharp(asset('dog-beagle.jpg')).resize(400);
  const forms = [
    dog().rotate(180).withMetadata({ orientation: 3 }).jpeg(),
    dog().toColourspace('cmyk').jpeg(),
    dog().toColourspace('b-w').ensureAlpha().png(),
    dog().toColourspace('rgb16').ensureAlpha().png(),
  ];
  for (const form of forms) expect((await judge.judge(await form.toBuffer())).top[0].label).toMatch(/beagle|hound/);
  expect((await judge.judge(await dog().ensureAlpha(0).png().toBuffer())).kept).toBe(false);
  const error = await judge.judge(Buffer.from('<html>')).catch((thrown) => thrown);
  expect([error instanceof Error, error instanceof FatalError]).toEqual([true, false]);
});

test.for([
  [337, 224],
  [224, 300],
])('pixels of %s by %s are cropped as sharp would crop them', async ([width, height]) => {
  const data = await sharp(asset('pizza.jpg')).resize(width, height).raw().toBuffer();
  const pictures = [{ data, width, height }, sharp(data, { raw: { width, height, channels: 3 } })];
  const [ours, sharps] = await Promise.all(pictures.map((one) => pixelsOf(one, { width: 224, height: 224 }, 'cover')));
  expect(Buffer.compare(ours, sharps)).toBe(0);
});

test('rules change while it runs, and a wrong change leaves them as they were', async () => {
  const judge = await judgeWith({});
  const cat = asset('cat-tabby.jpg');
  expect([judge.active, judge.model]).toEqual([false, undefined]);
  await judge.setRules({ labels: ['dog'] });
  const { key } = judge;
  expect((await judge.judge(cat)).kept).toBe(false);
  await expect(judge.setRules({ labels: ['cta'] })).rejects.toThrow(/Did you mean 'cat'/);
  await expect(judge.setRules({ minScore: { dgo: 0.1 } })).rejects.toThrow(/Did you mean 'dog'/);
  await expect(judge.setRules({ minScore: 50 })).rejects.toThrow(/minScore/);
  expect(judge.key).toBe(key);
  await judge.setRules({ labels: ['cat', 'flower'] });
  expect(await judge.judge(cat)).toMatchObject({ kept: true, label: 'cat' });
  await judge.setRules({ minScore: 1 });
  expect((await judge.judge(cat)).kept).toBe(false);
  expect(judge.key).not.toBe(key);
  await judge.setRules({ labels: ['dog'], minScore: 0.5 });
  expect([judge.key, judge.warnings]).toEqual([key, [expect.stringContaining("'flower' thinly")]]);
});

test('a counter-example turns away what is nearer to it, and a taught label can be excluded', async () => {
  const like = { mine: shared('assets', 'cat-chelsea.png') };
  const [tabby, chelsea] = [asset('cat-tabby.jpg'), asset('cat-chelsea.png')];
  const path = join(tempDir(), 'other.jpg');
  await sharp(tabby).flop().toFile(path);
  const [plain, strict] = await Promise.all([judgeWith({ like }), judgeWith({ like, unlike: { mine: path } })]);
  const verdicts = await Promise.all([plain.judge(tabby), strict.judge(tabby), strict.judge(chelsea)]);
  expect(verdicts.map(({ kept }) => kept)).toEqual([true, false, true]);
  expect(plain.key).not.toBe(strict.key);
  await plain.setRules({ exclude: ['mine'] });
  expect([(await plain.judge(chelsea)).reason, (await plain.judge(asset('pizza.jpg'))).kept]).toEqual([
    'excluded',
    true,
  ]);
});

test('wrong examples are refused', async () => {
  await expect(judgeWith({ like: { a: tempDir() } })).rejects.toThrow(/like 'a': no readable images/);
  await expect(judgeWith({ unlike: tempDir() })).rejects.toThrow(/there is none/);
});
