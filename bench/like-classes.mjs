// Kinds of image that ImageNet has no class for. All but the posters were drawn by other people: flag-icons (MIT),
// Twemoji (CC BY 4.0) and Simple Icons (CC0). Run `npm install` in bench/ first.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';

const EACH = 55;
const WORDS = 'night river last summer city of the lost golden return silent storm festival live tour dream'.split(' ');

/** A seeded source of whole numbers below a bound. */
export function seeded(seed) {
  let state = seed;
  return (below) => {
    state = (state * 48271) % 2147483647;
    return state % below;
  };
}

export function draw(items, count, next) {
  const rest = [...items];
  return Array.from({ length: count }, () => rest.splice(next(rest.length), 1)[0]);
}

function drawings(folder, pattern) {
  const path = fileURLToPath(new URL(`node_modules/${folder}/`, import.meta.url));
  const names = readdirSync(path).filter((name) => pattern.test(name));
  const chosen = draw(names.sort(), Math.min(EACH, names.length), seeded(7));
  return Promise.all(
    chosen.map((name) =>
      sharp(readFileSync(path + name))
        .resize(300)
        .png()
        .toBuffer(),
    ),
  );
}

/** A photo, which fills the sheet or a part of it, under a title and small print. */
async function poster(photo, next) {
  const colour = (light) => `hsl(${next(360)},${40 + next(60)}%,${light ? 75 + next(25) : 5 + next(25)}%)`;
  const words = (count) => draw(WORDS, count, next).join(' ');
  const [dark, margin, top] = [next(3) > 0, [0, 0, 30][next(3)], [90, 230, 330][next(3)]];
  const font = `font-family="${['serif', 'sans-serif', 'monospace'][next(3)]}" text-anchor="middle"`;
  const line = (text, y, size) => `<text x="160" y="${y}" font-size="${size}" ${font}>${text}</text>`;
  const title = [0, 1].map((row) => line(words(1).toUpperCase(), top + 52 * row, 44 + next(14))).join('');
  const print = [0, 1, 2].map((row) => line(words(5), top + 80 + 16 * row, 13)).join('');
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="320" height="480" fill="${colour(dark)}">
    <g font-weight="bold">${title}</g>${print}</svg>`;
  const input = await sharp(photo)
    .resize(320 - 2 * margin, [480 - 2 * margin, 280][next(2)])
    .toBuffer();
  return sharp({ create: { width: 320, height: 480, channels: 3, background: colour(!dark) } })
    .composite([{ input, left: margin, top: margin }, { input: Buffer.from(svg) }])
    .jpeg()
    .toBuffer();
}

/** Each kind's images, by its name. The posters are made of `photos`. */
export async function newClasses(photos) {
  const next = seeded(11);
  const posters = [];
  for (const photo of draw(photos, EACH, next)) posters.push(await poster(photo, next));
  return {
    posters,
    flags: await drawings('flag-icons/flags/4x3', /\.svg$/),
    'brand logos': await drawings('simple-icons/icons', /\.svg$/),
    'emoji faces': await drawings('@twemoji/svg', /^1f6[0-2].\.svg$/),
    'cartoon people': await drawings('@twemoji/svg', /^1f46[89]-(1f3f.-)?200d-1f[3-59]..\.svg$/),
  };
}
