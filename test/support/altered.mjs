import sharp from 'sharp';

const WATERMARK = (width, height) =>
  Buffer.from(`<svg width="${width}" height="${height}"><text x="50%" y="55%" text-anchor="middle" font-family="sans-serif"
    font-weight="bold" font-size="${width / 8}" fill="#fff" opacity=".6">© stockpics</text></svg>`);

/** The ways in which sites alter a photo. Each takes a sharp pipeline and its size. */
const ALTERATIONS = {
  mirrored: (image) => image.flop(),
  cropped: (image, width, height) =>
    image.extract({ left: 0, top: 0, width: Math.round(width * 0.8), height: Math.round(height * 0.8) }),
  letterboxed: (image) => image.resize(400, 400, { fit: 'contain' }),
  watermarked: (image, width, height) => image.composite([{ input: WATERMARK(width, height) }]),
};

/** A JPEG of `photo` for each way, by its name. */
export async function alteredCopies(photo) {
  const { width, height } = await sharp(photo).metadata();
  const entries = Object.entries(ALTERATIONS).map(async ([name, alter]) => [
    name,
    await alter(sharp(photo), width, height).jpeg().toBuffer(),
  ]);
  return Object.fromEntries(await Promise.all(entries));
}
