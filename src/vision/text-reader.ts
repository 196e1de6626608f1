import { dirname, join } from 'node:path';
import type { Worker as Thread } from 'node:worker_threads';
import pLimit from 'p-limit';
import type { Worker } from 'tesseract.js';
import { importPeer } from '../dependencies/peers.js';
import { within } from '../util/deadline.js';
import { asSeen, type ImageInput } from './image-input.js';
import { TransientError } from './transient.js';

const DEADLINE_MS = 120_000;
const IDLE_MS = 10_000;
/** Tesseract wants letters some 30 pixels high, so small images are enlarged. Its memory bounds large ones. */
const SMALL_PIXELS = 1_000_000;
const MAX_PIXELS = 25_000_000;
const MAX_SIDE = 32_000;
/** Below this, out of 100, a line is most often a photo's texture taken for letters. */
const MIN_CONFIDENCE = 60;

const late = (): Error => new TransientError(`OCR gave no answer in ${DEADLINE_MS / 1000} s`);
const threadOf = (worker: Worker): Thread => (worker as unknown as { worker: Thread }).worker;

async function startWorker(): Promise<Worker> {
  const [{ createWorker, OEM }, data] = await importPeer(
    'OCR',
    'tesseract.js @tesseract.js-data/eng',
    (require): [typeof import('tesseract.js'), string] => [
      require('tesseract.js'),
      dirname(require.resolve('@tesseract.js-data/eng')),
    ],
  );
  const started = new Promise<Worker>((resolve, reject) => {
    // Without langPath it would download the language, and without cacheMethod copy it to the working folder.
    // Without errorHandler a failure would be thrown where nothing can catch it.
    const options = { langPath: join(data, '4.0.0_best_int'), cacheMethod: 'none', errorHandler: reject };
    createWorker('eng', OEM.LSTM_ONLY, options).then(resolve, reject);
  });
  const worker = await within(DEADLINE_MS, started, late);
  threadOf(worker).unref();
  // Silences Tesseract. The path is in its own virtual file system, on every platform.
  await worker.setParameters({ user_defined_dpi: '150', debug_file: '/dev/null' });
  return worker;
}

async function prepared(input: ImageInput): Promise<Buffer> {
  const image = asSeen(input);
  const { width, height } = (await image.metadata()).autoOrient;
  const pixels = width * height;
  const scale = Math.min(
    pixels < SMALL_PIXELS ? 2 : 1,
    Math.sqrt(MAX_PIXELS / pixels),
    MAX_SIDE / Math.max(width, height),
  );
  const [across, down] = [width, height].map((side) => Math.max(8, Math.round(side * scale)));
  return image.resize(across, down, { fit: 'fill' }).png({ compressionLevel: 1 }).toBuffer();
}

/** Reads English text, one image at a time, in a thread that ends by itself when it has been idle for a while. */
export class TextReader {
  #worker?: Promise<Worker>;
  #idle?: NodeJS.Timeout;
  readonly #limit = pLimit(1);

  /** Starts the thread, to show at once whether the packages are installed. */
  async open(): Promise<Worker> {
    this.#worker ??= within(DEADLINE_MS, startWorker(), late);
    return this.#worker.catch((error) => {
      this.#worker = undefined;
      throw error;
    });
  }

  /** The image's lines of text, without those that Tesseract is unsure of. */
  read(input: ImageInput): Promise<string> {
    return this.#limit(async () => {
      const image = await prepared(input);
      clearTimeout(this.#idle);
      const worker = await this.open();
      try {
        const { data } = await within(DEADLINE_MS, worker.recognize(image, {}, { text: false, blocks: true }), late);
        this.#idle = setTimeout(() => this.close(), IDLE_MS).unref();
        const lines = (data.blocks ?? []).flatMap(({ paragraphs }) => paragraphs.flatMap(({ lines }) => lines));
        return lines
          .filter(({ confidence, text }) => confidence >= MIN_CONFIDENCE && /[\p{L}\p{N}]/u.test(text))
          .map(({ text }) => text.trim())
          .join('\n');
      } catch (error) {
        await this.close();
        // The image has been decoded by now, so the fault is not its own.
        throw error instanceof TransientError ? error : new TransientError(`OCR failed: ${error}`, { cause: error });
      }
    });
  }

  async close(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await (await worker?.catch(() => undefined))?.terminate();
  }
}
