import { featuresOf } from './background.js';
import { calibrated, calibration, classifierEvidence, detectorEvidence, SURE, sumOf } from './calibration.js';
import { type Box, type Detection, type Measurement, unpackScores } from './measurement.js';
import { MIN_OBJECT } from './model/yolox.js';
import type { RuleSet, Target } from './rules.js';
import type { Undecided, Verdict } from './verdict.js';

/** Once a label has matched, a box this weak may still show where its subject is. */
const MIN_SUBJECT = 0.1;
/** The classifier cannot see a subject this small, so a box this clear stands without its support. */
const SMALL = { area: 0.1, score: 0.7 };

/** A label's score for the image, where one has been learnt from the whole crawl or from answers. */
export type Learnt = (target: Target) => number | undefined;

/** Scores are rounded before they are compared, so that a stored score and its threshold never seem to disagree. */
const rounded = (score = 0): number => Math.round(Math.min(1, score) * 1e4) / 1e4;
const areaOf = (box?: Box): number => (box ? box[2] * box[3] : 0);

/** The places of the `count` highest scores, best first. */
function bestOf(scores: Float32Array, count: number): number[] {
  const best: number[] = [];
  for (let at = 0; at < scores.length; at++) {
    let place = best.length;
    while (place > 0 && (scores[at] as number) > (scores[best[place - 1] as number] as number)) place--;
    if (place >= count) continue;
    best.splice(place, 0, at);
    best.length = Math.min(best.length, count);
  }
  return best;
}

/** A label's score from 0 to 1, or `undefined` if that takes the detector and it has not run. */
export function scoreOf(
  { classes, siblings, objects, lesson }: Target,
  { imagenet, topK }: RuleSet,
  measurement: Measurement,
  scores: Float32Array,
  fit = calibration,
): number | undefined {
  const { detections } = measurement;
  if (lesson) return lesson.likeness.score(featuresOf(measurement));
  if (classes.length === 0) return detections && calibrated(fit.detector, detectorEvidence(detections, objects));
  const sum = sumOf(scores, classes);
  if (!imagenet) return sum;
  const evidence = classifierEvidence(scores, classes);
  // A small probability counts for much, as the model knows few of the world's things. Not so against a close
  // relative that it does know: a beagle has to beat the basset.
  const sibling = siblings.reduce((best, at) => Math.max(best, scores[at] as number), 0);
  const alone = Math.min(calibrated(fit.classifier, evidence), sum / (sum + sibling));
  if (objects.length === 0 || alone >= SURE || topK) return alone;
  if (!detections) return undefined;
  const small = detections.find(
    ({ label, score, box }) => objects.includes(label) && score >= SMALL.score && areaOf(box) < SMALL.area,
  );
  return Math.max(calibrated(fit.both, [...evidence, ...detectorEvidence(detections, objects)]), small?.score ?? 0);
}

/** The largest box of a label, or failing that its best weak one. */
function subjectOf({ objects, broader }: Target, detections: Detection[]): Box | undefined {
  const own = detections.filter(({ label, score }) => score >= MIN_SUBJECT && [...objects, ...broader].includes(label));
  const clear = own.filter(({ score }) => score >= MIN_OBJECT).sort((a, b) => areaOf(b.box) - areaOf(a.box));
  return (clear[0] ?? own[0])?.box;
}

/** A group's score includes its members', so by score alone `dog` would take every `beagle`. */
function isNarrower(inner: Target, outer: Target): boolean {
  if (inner.lesson || outer.lesson) return !outer.lesson;
  const [own, other] = [inner, outer].map(({ classes, objects }) => [...classes, ...objects]) as [unknown[], unknown[]];
  return own.length < other.length && own.every((part) => other.includes(part));
}

/** Holds a measurement that has the classifier's scores to the labels. */
export function applyRules(rules: RuleSet, measurement: Measurement, learnt?: Learnt): Verdict | Undecided {
  const { keep, exclude, topK, minArea = 0, crop, names } = rules;
  const scores = unpackScores(measurement.scores ?? '');
  const detections = rules.detect ? measurement.detections : [];
  const best = bestOf(scores, Math.max(3, topK ?? 0));
  const test = (target: Target) => {
    const score = learnt?.(target) ?? scoreOf(target, rules, measurement, scores);
    const { classes, minScore } = target;
    const ranked = !topK || classes.length === 0 || best.slice(0, topK).some((at) => classes.includes(at));
    const matched = ranked && rounded(score) >= minScore;
    return { ...target, score: rounded(score), known: score !== undefined, matched };
  };
  const [results, bars] = [keep.map(test).sort((a, b) => b.score - a.score), exclude.map(test)];
  if ([...results, ...bars].some(({ known }) => !known)) return { needs: 'detector' };

  const excluded = bars.some(({ matched }) => matched);
  const found = results.filter(({ matched }) => matched);
  const hasBoxes = ({ objects, broader }: Target): boolean => objects.length + broader.length > 0;
  if (!detections && !excluded && (minArea > 0 || crop) && found.some(hasBoxes)) return { needs: 'detector' };
  const subject = (target: Target): Box | undefined => subjectOf(target, detections ?? []);
  const matches = found.filter((match) => !hasBoxes(match) || areaOf(subject(match)) >= minArea);
  const winner = matches.find((match) => !matches.some((other) => isNarrower(other, match)));
  const shown = winner ?? found[0] ?? results[0];
  const verdict = {
    ...(shown && { label: shown.name, folder: shown.folder, score: shown.score }),
    labels: winner ? [winner, ...matches.filter((match) => match !== winner)].map(({ name }) => name) : [],
    scores: Object.fromEntries(results.map(({ name, score }) => [name, score])),
    objects: (detections ?? []).filter(({ score }) => score >= MIN_OBJECT),
    top: best.slice(0, 3).map((at) => ({ label: names[at] as string, score: rounded(scores[at]) })),
  };
  if (excluded) return { kept: false, reason: 'excluded', ...verdict };
  if (shown && !winner) return { kept: false, reason: found.length > 0 ? 'area' : 'label', ...verdict };
  const box = crop && winner ? subject(winner) : undefined;
  return { kept: true, ...verdict, ...(box && { crop: box }) };
}
