import { UsageError } from '../core/errors.js';
import type { ImagePipelineOptions } from '../pipelines/images/options.js';
import { fold } from '../vision/labels/vocabulary.js';
import type { ModelOptions } from '../vision/options.js';

type Options = Omit<ImagePipelineOptions, 'store'>;

const PLAIN = [
  'topK',
  'minArea',
  'crop',
  'safe',
  'ocr',
  'minWidth',
  'minHeight',
  'maxAspectRatio',
  'minSharpness',
  'maxBytes',
  'maxPixels',
  'format',
] as const;

/** Commander makes these true unless `--no-...` is given. */
const NEGATED = ['detect', 'dedupe', 'report'] as const;

type Repeated = 'label' | 'exclude' | 'minScore' | 'like' | 'unlike' | 'perLabel' | 'thumbs';

export interface ImageFlags
  extends Pick<Options, (typeof PLAIN)[number] | (typeof NEGATED)[number]>,
    Partial<Record<Repeated, string[]>> {
  resize?: string;
  model?: string;
  modelScale?: ModelOptions['scale'];
}

/** The options of `imagePipeline` that these flags stand for, laid over `earlier` ones. */
export function imageOptionsOf(flags: ImageFlags, earlier: Options = {}): Options {
  const taught = grouped(pairs('--like', flags.like));
  const relabels = Boolean(flags.label || taught);
  const { labels, like, unlike } = relabels ? { labels: words(flags.label), like: taught, unlike: undefined } : earlier;
  const exclude = words(flags.exclude) ?? earlier.exclude;
  const allLabels = [...(labels ?? []), ...Object.keys(like ?? {})];
  const thumbs = pairs('--thumbs', flags.thumbs).map(([name, size]) => [name, boxOf('--thumbs', size)]);
  const model = flags.model ?? earlier.model;
  return {
    ...earlier,
    ...Object.fromEntries(PLAIN.flatMap((key) => (flags[key] === undefined ? [] : [[key, flags[key]]]))),
    ...Object.fromEntries(NEGATED.flatMap((key) => (flags[key] === false ? [[key, false]] : []))),
    ...{ labels, like, exclude },
    unlike: flags.unlike?.some((one) => one.includes('='))
      ? grouped(pairs('--unlike', flags.unlike))
      : (flags.unlike ?? unlike),
    minScore: forEachLabel(
      '--min-score',
      flags.minScore,
      allLabels,
      onlyFor([...allLabels, ...(exclude ?? [])], earlier.minScore),
    ),
    perLabel: forEachLabel('--per-label', flags.perLabel, allLabels, onlyFor(allLabels, earlier.perLabel)),
    model: flags.modelScale
      ? { ...(typeof model === 'string' ? { path: model } : model), scale: flags.modelScale }
      : model,
    resize: flags.resize === undefined ? earlier.resize : boxOf('--resize', flags.resize),
    thumbs: { ...earlier.thumbs, ...Object.fromEntries(thumbs) },
  };
}

type PerLabel = number | Record<string, number> | undefined;

/** Leaves out the numbers of labels that are no longer asked for. */
function onlyFor(labels: readonly string[], numbers: PerLabel): PerLabel {
  if (typeof numbers !== 'object') return numbers;
  return Object.fromEntries(
    Object.entries(numbers).filter(([key]) => labels.some((label) => fold(label) === fold(key))),
  );
}

/** `--label dog,cat` is `--label dog --label cat`. */
const words = (values?: string[]): string[] | undefined =>
  values?.flatMap((value) => value.split(',')).map((word) => word.trim());

function pairs(flag: string, values: string[] = []): [string, string][] {
  return values.map((given) => {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(given) ?? [];
    if (!name || !value)
      throw new UsageError(
        `${flag} takes name=value, such as ${flag} posters=${flag === '--thumbs' ? 128 : './examples'}. It got '${given}'.`,
      );
    return [name, value];
  });
}

function grouped(entries: [string, string][]): Record<string, string[]> | undefined {
  const groups = new Map<string, string[]>();
  for (const [name, value] of entries) groups.set(name, [...(groups.get(name) ?? []), value]);
  return groups.size > 0 ? Object.fromEntries(groups) : undefined;
}

/** A bare number is for every label that has none of its own. */
function forEachLabel(flag: string, values: string[] = [], labels: string[], earlier: PerLabel): PerLabel {
  const named: Record<string, number> = {};
  let bare: number | undefined;
  for (const given of values) {
    const [, label, value] = /^(?:(.+)=)?\s*(\d*\.?\d+)\s*$/.exec(given) ?? [];
    if (value === undefined) throw new UsageError(`${flag} takes a number, or label=number. It got '${given}'.`);
    if (label === undefined) bare = Number(value);
    else named[label] = Number(value);
  }
  const others = bare ?? earlier;
  if (Object.keys(named).length === 0) return others;
  return {
    ...(typeof others === 'number' ? Object.fromEntries(labels.map((label) => [label, others])) : others),
    ...named,
  };
}

function boxOf(flag: string, size: string): [number, number] {
  const [, width, height = width] = /^(\d+)(?:[x×](\d+))?$/i.exec(size.trim()) ?? [];
  if (!width) throw new UsageError(`${flag} takes a size in pixels, such as 512 or 640x480. It got '${size}'.`);
  return [Number(width), Number(height)];
}
