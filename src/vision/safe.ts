import { importPeer } from '../dependencies/peers.js';
import { coreCount } from '../util/cores.js';
import { type ImageInput, pixelsOf } from './image-input.js';
import { TFJS_PACKAGES } from './model/backend.js';
import { ModelPool } from './model/pool.js';

/** An image is dropped when its explicit share reaches this. */
export const MAX_EXPLICIT = 0.5;

export interface SafetyCheck {
  side: number;
  /** The summed probability of the explicit classes. */
  explicit(image: ImageInput): Promise<number>;
  close(): Promise<void>;
}

/** The model's classes are Drawing, Hentai, Neutral, Porn and Sexy, in that order. */
export function explicitShare([, hentai = 0, , porn = 0, sexy = 0]: Iterable<number>): number {
  return hentai + porn + sexy;
}

/** Loads the middle of the three models that nsfwjs ships. Its smallest flags many more harmless photos. */
export async function openSafetyCheck(): Promise<SafetyCheck> {
  const path = await importPeer('safe', `nsfwjs ${TFJS_PACKAGES}`, (require) =>
    require.resolve('nsfwjs/models/mobilenet_v2_mid'),
  );
  const spec = { kind: 'nsfw', path, scale: '0..1', threads: 1 } as const;
  const pool = new ModelPool('of nsfwjs', spec, Math.min(4, coreCount()));
  const size = await pool.open();
  return {
    side: size.width,
    // The whole image is shown, since what matters may lie outside the centre crop.
    explicit: async (image) => explicitShare((await pool.predict(await pixelsOf(image, size, 'fill'))).scores),
    close: () => pool.close(),
  };
}
