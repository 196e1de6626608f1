import type { Settings } from '../core/settings/schema.js';
import { findBrowser } from '../download/browser/launch/find.js';
import type { Classifier } from '../vision/classifier.js';

/** The browser that a crawl would use. Unlike a crawl, it never downloads one. */
export async function browserAtHand({ browser }: Settings): Promise<string> {
  return browser.endpoint ? 'the one at browser.endpoint' : (await findBrowser(browser)).executable;
}

/** Runs `use` with the default model and a JPEG of 500 by 375 pixels. The model has to be on this machine. */
export async function withModel<Result>(use: (model: Classifier, jpeg: Buffer) => Promise<Result>): Promise<Result> {
  const { default: sharp } = await import('sharp');
  const { openClassifier } = await import('../vision/classifier.js');
  const noise = { type: 'gaussian', mean: 128, sigma: 20 } as const;
  const jpeg = await sharp({ create: { width: 500, height: 375, channels: 3, background: 'gray', noise } })
    .jpeg()
    .toBuffer();
  const model = await openClassifier({}, false);
  try {
    return await use(model, jpeg);
  } finally {
    await model.close();
  }
}
