import { UsageError } from '../core/errors.js';
import { suggest } from '../core/validate.js';
import { fold, folderName, type Meaning, type Vocabulary } from './labels/vocabulary.js';
import type { JudgeOptions, Rules } from './options.js';
import type { TaughtLabel } from './teach.js';

const DEFAULT_MIN_SCORE = 0.5;

/** A label, ready to be tested. It has `classes` or `objects`, or else a `lesson`. */
export interface Target extends Required<Omit<Meaning, 'warning'>> {
  name: string;
  folder: string;
  minScore: number;
  lesson?: TaughtLabel;
}

export interface RuleSet extends Pick<JudgeOptions, 'topK' | 'detect' | 'minArea' | 'crop'> {
  keep: Target[];
  exclude: Target[];
  imagenet?: boolean;
  /** The model's name for each class. */
  names: readonly string[];
  warnings: string[];
}

const distinct = (words: string[]): string[] =>
  words.filter((word, at) => words.findIndex((other) => fold(other) === fold(word)) === at);

/** Resolves each label, or throws a `UsageError` for one that is unknown or that contradicts another. */
export function compileRules(rules: JudgeOptions, vocabulary: Vocabulary, lessons: TaughtLabel[]): RuleSet {
  const { minScore = {}, topK, minArea, crop } = rules;
  const { names, imagenet = false } = vocabulary;
  const own = new Map(typeof minScore === 'number' ? [] : Object.entries(minScore).map(([k, v]) => [fold(k), v]));
  const warnings: string[] = [];
  const target = (name: string): Target => {
    const lesson = lessons.find((taught) => fold(taught.name) === fold(name));
    const meaning: Meaning = lesson ? { classes: [] } : vocabulary.find(name, rules.detect ?? true);
    const { classes, siblings = [], objects = [], broader = [], warning } = meaning;
    if (warning) warnings.push(warning);
    const common = typeof minScore === 'number' ? minScore : topK && classes.length > 0 ? 0 : DEFAULT_MIN_SCORE;
    const threshold = own.get(fold(name)) ?? common;
    return { name, folder: folderName(name), minScore: threshold, classes, siblings, objects, broader, lesson };
  };
  const exclude = distinct(rules.exclude ?? []).map(target);
  const barred = new Set(exclude.flatMap(({ classes, objects }) => [...classes, ...objects]));
  const isExcluded = (lesson: TaughtLabel | undefined): boolean =>
    exclude.some((other) => lesson && other.lesson === lesson);
  const taught = lessons.filter((lesson) => !isExcluded(lesson)).map(({ name }) => name);
  const keep = distinct([...(rules.labels ?? []), ...taught]).map(target);
  for (const label of keep) {
    label.classes = label.classes.filter((at) => !barred.has(at));
    label.objects = label.objects.filter((name) => !barred.has(name));
    if (label.lesson ? isExcluded(label.lesson) : label.classes.length + label.objects.length === 0) {
      throw new UsageError(`exclude covers all of the label '${label.name}', so nothing would be kept for it.`);
    }
    const twin = keep.find((other) => other !== label && other.folder.toLowerCase() === label.folder.toLowerCase());
    if (twin) throw new UsageError(`The labels '${label.name}' and '${twin.name}' would share a folder. Rename one.`);
  }
  const wantsBoxes = Boolean(minArea || crop);
  if (wantsBoxes) warnings.push(...checkBoxes(keep, minArea ? 'minArea' : 'crop'));
  const detect = wantsBoxes || [...keep, ...exclude].some(({ objects }) => objects.length > 0);
  return { keep, exclude, topK, detect, minArea, crop, imagenet, names, warnings };
}

/** Refuses an option that could act on none of the labels, and gives a warning for each that it cannot act on. */
function checkBoxes(keep: Target[], option: string): string[] {
  const without = keep.filter(({ objects, broader }) => objects.length + broader.length === 0);
  if (without.length === keep.length) {
    throw new UsageError(
      `${option} needs the detector's boxes. Give a label that it knows, such as dog, car or person, ` +
        'with an ImageNet model, and leave detect on.',
    );
  }
  return without.map(({ name }) => `The detector does not know '${name}', so ${option} does not apply to it.`);
}

/** Refuses a threshold for a label that is not in use, which is most likely a slip. */
export function checkThresholds(minScore: Rules['minScore'], { keep, exclude }: RuleSet): void {
  const names = [...keep, ...exclude].map(({ name }) => name);
  const stray = Object.keys(minScore ?? {}).find((key) => !names.map(fold).includes(fold(key)));
  if (stray) throw new UsageError(`minScore names '${stray}', which is not among the labels. ${suggest(stray, names)}`);
}
