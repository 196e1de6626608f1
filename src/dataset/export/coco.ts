import pLimit from 'p-limit';
import type { Detector } from '../../vision/detector.js';
import { cocoClasses } from '../../vision/labels/coco.js';
import { MIN_OBJECT } from '../../vision/model/yolox.js';
import type { KeptRow } from '../format.js';
import { extensionOf, type SplitJob } from './shards.js';

/** COCO numbers its 80 classes from 1 to 90, and models that were trained on it use those numbers. */
const UNUSED_IDS = [12, 26, 29, 30, 45, 66, 68, 69, 71, 83];
const categories = Array.from({ length: 90 }, (_, index) => index + 1)
  .filter((id) => !UNUSED_IDS.includes(id))
  .map((id, index) => ({ id, name: cocoClasses[index] }));
const categoryIds = new Map(categories.map(({ id, name }) => [name, id]));

const nameOf = ({ id, file_name }: KeptRow): string => id + extensionOf(file_name);
const rounded = (pixels: number): number => Math.round(pixels * 100) / 100;

/**
 * Writes the images to a folder named for the split, and returns the path of their annotations. A crawl skips the
 * detector where the classifier is sure, so it is run here: an image without its boxes would teach that it has none.
 */
export async function writeCoco({ split, rows, target, read }: SplitJob, detector: Detector): Promise<string[]> {
  const objects = await pLimit(8).map(rows, async (row) => {
    const bytes = await read(row);
    await target.put(`${split}/${nameOf(row)}`, bytes);
    return row.objects.length > 0
      ? row.objects
      : (await detector.detect(bytes)).filter(({ score }) => score >= MIN_OBJECT);
  });
  const licences = new Map([...new Set(rows.map(({ license }) => license))].map((name, index) => [name, index + 1]));
  const images = rows.map((row, index) => {
    const { width, height, url, label, license } = row;
    return { id: index + 1, file_name: nameOf(row), width, height, license: licences.get(license), url, label };
  });
  const annotations = images.flatMap(({ id, width, height }, index) =>
    (objects[index] ?? []).map(({ label, score, box: [x, y, wide, high] }) => ({
      image_id: id,
      category_id: categoryIds.get(label),
      bbox: [x * width, y * height, wide * width, high * height].map(rounded),
      area: rounded(wide * width * high * height),
      iscrowd: 0,
      score,
    })),
  );
  const json = JSON.stringify({
    info: { description: 'Boxes that YOLOX-Nano found, exported by render-crawl' },
    licenses: [...licences].map(([name, id]) => ({ id, name: name || 'not stated' })),
    categories,
    images,
    annotations: annotations.map((annotation, index) => ({ id: index + 1, ...annotation })),
  });
  const path = `annotations/instances_${split}.json`;
  await target.put(path, Buffer.from(`${json}\n`));
  return [path];
}
