import { setImmediate } from 'node:timers/promises';
import { checksum } from './assets.js';
import { type Learnt, scoreOf } from './decide.js';
import { fold } from './labels/vocabulary.js';
import { type Measurement, unpackScores } from './measurement.js';
import { Ranker } from './ranker.js';
import type { RuleSet } from './rules.js';

/** What a person said of an image: the label that it has, or null for none. */
export interface Answer {
  image: Measurement;
  label: string | null;
}

const idOf = ({ embedding = '' }: Measurement): string => checksum(embedding).slice(0, 16);

/** Scores each label again over all of `images`, where examples or answers give something to go by. */
export async function learn(
  rules: RuleSet,
  images: Measurement[],
  answers: Answer[],
): Promise<((image: Measurement) => Learnt) | undefined> {
  const targets = [...rules.keep, ...rules.exclude].filter(
    (target) => target.lesson || (answers.length > 0 && rules.keep.includes(target)),
  );
  if (targets.length === 0) return undefined;
  // Sorted by content, so that the order of a crawl makes no difference.
  const byId = new Map([...images, ...answers.map(({ image }) => image)].map((image) => [idOf(image), image]));
  const ids = [...byId.keys()].sort();
  const places = new Map(ids.map((id, at) => [id, at]));
  const all = ids.map((id) => byId.get(id) as Measurement);
  const ranker = new Ranker(all);
  const learnt = new Map<string, Float32Array>();
  for (const target of targets) {
    await setImmediate();
    const { name, lesson } = target;
    // NaN marks an image that the detector has still to see.
    const prior =
      (lesson && ranker.spread(lesson)) ??
      Float32Array.from(all, (image) => scoreOf(target, rules, image, unpackScores(image.scores ?? '')) ?? NaN);
    const said = (rules.keep.includes(target) ? answers : []).map(({ image, label }): [number, boolean] => [
      places.get(idOf(image)) as number,
      label !== null && fold(label) === fold(name),
    ]);
    learnt.set(fold(name), ranker.rank({ ...lesson, prior, answers: new Map(said.sort(([a], [b]) => a - b)) }));
  }
  return (image) => {
    const place = places.get(idOf(image)) ?? -1;
    return ({ name }) => {
      const score = learnt.get(fold(name))?.[place];
      return Number.isNaN(score) ? undefined : score;
    };
  };
}
