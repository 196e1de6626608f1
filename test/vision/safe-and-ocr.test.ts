import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { ocr } from 'render-crawl';
import '@tensorflow/tfjs-backend-wasm';
import { load } from 'nsfwjs/core';
import { MobileNetV2MidModel } from 'nsfwjs/models/mobilenet_v2_mid';
import sharp from 'sharp';
import { expect, onTestFinished, test, vi } from 'vitest';
import { pixelsOf } from '../../dist/vision/image-input.js';
import { passesTextFilter } from '../../dist/vision/ocr.js';
import { openSafetyCheck } from '../../dist/vision/safe.js';
import { isTimeout, TransientError } from '../../dist/vision/transient.js';
import { needsShared, shared } from '../support/harness.js';
import { asset, judgeWith } from '../support/vision.js';

const poster = (words) =>
  sharp({ text: { text: words, dpi: 200, rgba: true } })
    .extend({ top: 20, bottom: 20, left: 20, right: 20, background: 'white' })
    .png()
    .toBuffer();

// A harmless photo that the model takes for an explicit one, which lets the drop be tested.
const falseAlarm = () => readFileSync(shared('photos', 'n02395406_hog.jpg'));

test("the explicit share is what nsfwjs's own code gives", async (context) => {
  needsShared(context);
  const check = await openSafetyCheck();
  onTestFinished(check.close);
  await tf.setBackend('wasm');
  const model = await load('MobileNetV2Mid', { modelDefinitions: [MobileNetV2MidModel] });
  const pixels = await pixelsOf(falseAlarm(), { width: 224, height: 224 }, 'fill');
  const classes = await model.classify(tf.tensor3d(new Uint8Array(pixels), [224, 224, 3], 'int32'));
  const explicit = classes.filter(({ className }) => ['Hentai', 'Porn', 'Sexy'].includes(className));
  const share = explicit.reduce((sum, { probability }) => sum + probability, 0);
  expect(await check.explicit(falseAlarm())).toBeCloseTo(share, 3);
});

test('safe keeps ordinary photos and drops what the model flags', async (context) => {
  needsShared(context);
  const judge = await judgeWith({ safe: true });
  const pictures = [asset('dog-and-person.jpg'), asset('city.jpg'), falseAlarm()];
  const verdicts = await Promise.all(pictures.map((picture) => judge.judge(picture)));
  expect(verdicts.map(({ reason }) => reason)).toEqual([undefined, undefined, 'unsafe']);
});

test('ocr reads text, and carries on after bytes that are no picture', async () => {
  await expect(ocr(Buffer.from('nothing'))).rejects.toThrow(/unsupported image format/);
  await expect(ocr(undefined)).rejects.toThrow(/response.screenshot/);
  expect(await ocr(await poster('Total due: 42.50\nThank you'))).toBe('Total due: 42.50\nThank you');
});

test('text is a field and a filter', async () => {
  const judge = await judgeWith({ ocr: { exclude: 'SOLD OUT' } });
  expect(await judge.judge(await poster('Fresh bread'))).toMatchObject({ kept: true, top: [], text: 'Fresh bread' });
  expect(await judge.judge(await poster('Now sold\nout here'))).toMatchObject({ kept: false, reason: 'text' });
});

test('a time-out is no verdict, and the next try reads the text', async () => {
  const [judge, image] = [await judgeWith({ ocr: true }), await poster('Fresh bread')];
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const failure = judge.measure(image).catch((error) => error);
  while (vi.getTimerCount() === 0) await new Promise(setImmediate);
  vi.runOnlyPendingTimers();
  vi.useRealTimers();
  expect(await failure).toBeInstanceOf(TransientError);
  expect(await judge.measure(image)).toEqual({ text: 'Fresh bread' });
});

test("sharp's time-out is told from a broken file", async () => {
  const endless = sharp({ create: { width: 16_000, height: 16_000, channels: 3, background: 'red' } }).blur(50);
  const errors = [endless.timeout({ seconds: 1 }).jpeg(), sharp(Buffer.from('timeout'))].map((image) =>
    image.toBuffer().catch(isTimeout),
  );
  expect(await Promise.all(errors)).toEqual([true, false]);
});

test('the text filter takes strings, patterns and a word count', () => {
  const global = /\d+/g;
  const filters = [true, { match: global }, { match: global }, { match: 'tea' }, { maxWords: 3 }, { maxWords: 2 }];
  const passes = filters.map((filter) => passesTextFilter('Coffee for 20 | a', filter));
  expect(passes).toEqual([true, true, true, false, true, false]);
});
