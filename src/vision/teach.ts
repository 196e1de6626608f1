import { readdir, readFile, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import pLimit from 'p-limit';
import { FatalError, toError, UsageError } from '../core/errors.js';
import { checksum } from './assets.js';
import type { Classifier } from './classifier.js';
import { fold } from './labels/vocabulary.js';
import { type Examples, Likeness } from './likeness.js';
import { type Measurement, pack } from './measurement.js';
import type { JudgeOptions } from './options.js';
import { isTimeout } from './transient.js';

const MAX_EXAMPLES = 1000;
const IMAGE = /\.(jpe?g|jfif|png|webp|avif|gif|tiff?|svg)$/i;

/** A label taught by example. */
export interface TaughtLabel extends Examples {
  name: string;
  likeness: Likeness;
  /** The checksums of its examples, then of its counter-examples. */
  sources: string[][];
}

type Paths = string | string[];
type Warn = (message: string) => void;

/** Learns each label of `like` from its images. */
export async function teach(
  { like = {}, unlike = [] }: JudgeOptions,
  model: Classifier,
  warn: Warn,
): Promise<TaughtLabel[]> {
  const own = new Map<string, Paths>();
  const shared = typeof unlike === 'string' || Array.isArray(unlike) ? unlike : [];
  for (const [name, paths] of shared === unlike ? [] : Object.entries(unlike)) {
    if (Object.keys(like).some((label) => fold(label) === fold(name))) own.set(fold(name), paths);
    else throw new UsageError(`unlike names '${name}', which like does not teach.`);
  }
  const common = await study(shared, 'unlike', model, warn);
  const lessons: TaughtLabel[] = [];
  for (const [name, paths] of Object.entries(like)) {
    const examples = await study(paths, `like '${name}'`, model, warn);
    const counters = new Map([...common, ...(await study(own.get(fold(name)) ?? [], `unlike '${name}'`, model, warn))]);
    if (examples.size < 3)
      warn(`'${name}' is taught from only ${examples.size}: give it five or more different images.`);
    const given = { examples: [...examples.values()], counterExamples: [...counters.values()] };
    lessons.push({
      name,
      ...given,
      likeness: Likeness.of(given),
      sources: [[...examples.keys()], [...counters.keys()]],
    });
  }
  return lessons;
}

/** The measurement of each image under `paths`, by checksum, so that a copy counts once. */
async function study(paths: Paths, what: string, model: Classifier, warn: Warn): Promise<Map<string, Measurement>> {
  const given = [paths].flat();
  const files = (await Promise.all(given.map((path) => imagesAt(path, what)))).flat();
  if (files.length > MAX_EXAMPLES) {
    throw new UsageError(`${what}: ${files.length} images are too many. Give at most ${MAX_EXAMPLES}.`);
  }
  const studied = await pLimit(8).map(files, async (file): Promise<[string, Measurement][]> => {
    try {
      const bytes = await readFile(file);
      return [[checksum(bytes), { model: model.key, ...pack(await model.classify(bytes)) }]];
    } catch (error) {
      if (error instanceof FatalError) throw error;
      // Leaving it out would teach another label than the next run does.
      if (isTimeout(error)) throw new UsageError(`${what}: ${file} took too long to read. Try again, or shrink it.`);
      warn(`${what}: ${file} is left out, as it cannot be read as an image (${toError(error).message.trim()}).`);
      return [];
    }
  });
  const found = new Map(studied.flat().sort(([a], [b]) => (a < b ? -1 : 1)));
  if (given.length > 0 && found.size === 0) {
    throw new UsageError(`${what}: no readable images in ${given.join(', ')}. Give JPEG, PNG, WebP or AVIF files.`);
  }
  return found;
}

async function imagesAt(path: string, what: string): Promise<string[]> {
  const stats = await stat(path).catch(() => undefined);
  if (!stats) throw new UsageError(`${what}: there is no file or folder ${path}.`);
  if (!stats.isDirectory()) return [path];
  const names = await readdir(path, { recursive: true });
  const hidden = (name: string): boolean => name.split(sep).some((part) => part.startsWith('.'));
  return names.filter((name) => IMAGE.test(name) && !hidden(name)).map((name) => join(path, name));
}
