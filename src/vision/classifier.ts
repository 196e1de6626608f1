import { UsageError } from '../core/errors.js';
import { coreCount } from '../util/cores.js';
import { checksum, type Progress } from './assets.js';
import { type ImageInput, pixelsOf } from './image-input.js';
import { imagenetVocabulary, isImagenet } from './labels/imagenet.js';
import { listVocabulary, type Vocabulary } from './labels/vocabulary.js';
import type { Prediction } from './model/backend.js';
import { locateModel } from './model/locate.js';
import { ModelPool } from './model/pool.js';
import type { ModelOptions } from './options.js';

export interface JudgeHooks {
  /** Called while a model downloads. */
  onProgress?: (progress: Progress) => void;
  onWarning?: (message: string) => void;
  /** The setting `proxy`, for a model's download. */
  proxy?: string;
}

export interface Classifier {
  name: string;
  sha256: string;
  /** The start of `sha256`, then a checksum of the options that change the model's output. */
  key: string;
  /** The longer side of its input. */
  side: number;
  vocabulary: Vocabulary;
  classify(image: ImageInput): Promise<Prediction>;
  close(): Promise<void>;
}

/** Each process holds a copy of the model, so past this many, further cores become threads within them. */
const MAX_PROCESSES = 8;
const MAX_SPARE_CROPS = 32;

/** How many processes may run a model, and the threads in each. */
export function workersFor({ processes: given, providers }: ModelOptions): { processes: number; threads: number } {
  const cores = coreCount();
  const processes = given ?? ((providers?.[0] ?? 'cpu') === 'cpu' ? Math.min(cores, MAX_PROCESSES) : 1);
  return { processes, threads: given ? 1 : Math.max(1, Math.floor(cores / processes)) };
}

/** Loads a model and its labels. With `needsEmbedding`, it refuses one that has none. */
export async function openClassifier(
  options: ModelOptions,
  needsEmbedding: boolean,
  hooks: JudgeHooks = {},
): Promise<Classifier> {
  const { kind, path, name, sha256, labelFile, teachable } = await locateModel(options.path, hooks);
  const { labels = labelFile, size, output, activation, precision = 'float', providers } = options;
  const { processes, threads } = workersFor(options);
  const scale = options.scale ?? (teachable ? '-1..1' : undefined);
  const title = options.path ?? name;
  const how = { size, scale, output, activation, precision };
  const pool = new ModelPool(title, { ...how, kind, path, providers, threads, embed: true }, processes);
  try {
    const facts = await pool.open();
    if (needsEmbedding && !facts.embeds) {
      throw new UsageError(`like needs an embedding, and none was found in the model ${title}. Use the default model.`);
    }
    const [preferred, provider] = [providers?.[0], facts.provider ?? 'cpu'];
    if (preferred && preferred !== provider) {
      hooks.onWarning?.(`The provider '${preferred}' is not available, so ${title} runs on ${provider}.`);
    }
    if (facts.guessedScale) {
      hooks.onWarning?.(
        `The model ${title} does not show what range its input has, so '${facts.guessedScale}' is assumed. ` +
          "Set model.scale, or --model-scale, to '0..255', '0..1', '-1..1' or 'imagenet'.",
      );
    }
    // Buffers are used again, since V8 collects the whole heap after every few megabytes of new ones.
    const crops: Uint8Array[] = [];
    return {
      name,
      sha256,
      key: `${sha256.slice(0, 12)}-${checksum(JSON.stringify(how)).slice(0, 6)}`,
      side: Math.max(facts.width, facts.height),
      vocabulary: await vocabularyOf(labels, facts.classes, title),
      async classify(image) {
        const crop = crops.pop() ?? new Uint8Array(facts.width * facts.height * 3);
        const prediction = await pool.predict(await pixelsOf(image, facts, 'cover', crop));
        if (crops.length < MAX_SPARE_CROPS) crops.push(crop);
        return prediction;
      },
      close: () => pool.close(),
    };
  } catch (error) {
    await pool.close();
    throw error;
  }
}

async function vocabularyOf(labels: ModelOptions['labels'], outputs: number, title: string): Promise<Vocabulary> {
  const imagenetSized = outputs === 1000 || outputs === 1001;
  if (labels === undefined) {
    if (imagenetSized) return imagenetVocabulary(outputs);
    const names = Array.from({ length: outputs }, (_, at) => String(at));
    return {
      names,
      find() {
        throw new UsageError(
          `The model ${title} has ${outputs} classes and no names for them. ` +
            'Put a labels.txt beside it, with one name a line, or set model.labels.',
        );
      },
    };
  }
  const list = Array.isArray(labels)
    ? labels
    : await (await import('./labels/label-list.js')).readLabelList(labels, outputs);
  if (imagenetSized && isImagenet(list)) return imagenetVocabulary(outputs);
  if (list.length === outputs) return listVocabulary(list);
  throw new UsageError(
    `The model ${title} has ${outputs} classes, but ${Array.isArray(labels) ? 'model.labels' : labels} lists ` +
      `${list.length}, starting with '${list[0]}'. List each class once, in output order.`,
  );
}
