import type { Settings } from '../core/settings/schema.js';
import { findBrowser } from '../download/browser/launch/find.js';
import { launchAny } from '../download/browser/launch/launch.js';
import type { Classifier } from '../vision/classifier.js';

/** The browser that a crawl would use. Unlike a crawl, it never downloads one. */
export async function browserAtHand(settings: Settings): Promise<string> {
  if (settings.browser.endpoint) return 'the one at browser.endpoint';
  const first = await findBrowser(settings.browser);
  const { browser, found } = await launchAny({ settings, note() {} }, first, { images: true, open: true });
  await browser.close();
  return found.executable;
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
