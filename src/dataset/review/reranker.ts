import { setImmediate } from 'node:timers/promises';
import { toError } from '../../core/errors.js';
import type { JudgeHooks } from '../../vision/classifier.js';
import { openJudge } from '../../vision/judge.js';
import type { Examples } from '../../vision/likeness.js';
import type { Measurement } from '../../vision/measurement.js';
import type { JudgeOptions } from '../../vision/options.js';
import { Ranker } from '../../vision/ranker.js';
import type { Dataset, Ranking } from '../dataset.js';
import { isKept, PENDING, PRUNED, type Row } from '../format.js';

/** What the rules alone say of an image, with its score for each label. */
interface Baseline extends Ranking {
  scores: Record<string, number>;
}

export interface Reranked extends Ranking {
  /** Whether the answers have turned its verdict round. */
  turned: boolean;
}

export interface Reranker {
  /** The images that the classifier has seen, by id. */
  readonly ids: ReadonlySet<string>;
  /** Ranks them from the dataset's decisions as they stand. */
  rank(): Promise<Map<string, Reranked>>;
}

const rounded = (score = 0): number => Math.round(score * 1e4) / 1e4;

/** A row's score may have answers in it already, so it stands in only where the rules cannot be applied again. */
function baselineOf(row: Row, thresholds: Record<string, number>): Baseline {
  const [label, score] = [row.label ?? '', row.score ?? 0];
  const passed = isKept(row) || row.reason === PENDING;
  const keep = row.reviewed || (!isKept(row) && row.reason === PRUNED) ? score >= (thresholds[label] ?? 0) : passed;
  return { label, score, keep, scores: { [label]: score } };
}

/** Applies the last run's rules to the stored measurements, with no answers. It runs a model only on examples. */
async function judgeAfresh(
  measurements: Measurement[],
  options: JudgeOptions,
  hooks: JudgeHooks,
): Promise<{ baselines: (Baseline | undefined)[]; examples: Map<string, Examples> }> {
  const judge = await openJudge({ ...options, safe: false, ocr: false }, hooks);
  try {
    if (judge.learns) await judge.learn(measurements);
    const baselines = measurements.map((measurement) => {
      const verdict = judge.decide(measurement);
      if ('needs' in verdict || verdict.label === undefined) return undefined;
      return { label: verdict.label, score: verdict.score ?? 0, keep: verdict.kept, scores: verdict.scores };
    });
    return { baselines, examples: new Map(judge.labels.map(({ name }) => [name, judge.examples(name)])) };
  } finally {
    await judge.close();
  }
}

/** `options` are those that the dataset was judged by. */
export async function openReranker(dataset: Dataset, options: JudgeOptions, hooks: JudgeHooks): Promise<Reranker> {
  const { thresholds } = dataset.manifest;
  const labels = Object.keys(thresholds);
  const scored = dataset.rows().filter(({ score }) => score !== null);
  const stored = await dataset.measurements(scored.map(({ id }) => id));
  const rows = scored.filter((_, index) => stored[index]?.scores);
  const measurements = stored.filter((one): one is Measurement => one?.scores !== undefined);
  const ids = new Set(scored.map(({ id }) => id));
  if (rows.length === 0) {
    if (ids.size > 0)
      hooks.onWarning?.('To have your answers rank the other images, first run: render-crawl dataset judge');
    return { ids, rank: async () => new Map() };
  }
  const judged = await judgeAfresh(measurements, options, hooks).catch((error) => {
    hooks.onWarning?.(
      `The ranking starts from the stored scores, as the rules cannot be applied: ${toError(error).message}`,
    );
  });
  const baselines = rows.map((row, index) => judged?.baselines[index] ?? baselineOf(row, thresholds));
  const ranker = new Ranker(measurements);

  async function rank(): Promise<Map<string, Reranked>> {
    const decisions = rows.flatMap(({ id }, index) => {
      const row = dataset.get(id);
      const decision = row?.reviewed && dataset.decisionOf(row);
      return decision ? [{ index, ...decision }] : [];
    });
    const scores = new Map<string, Float32Array>();
    for (const name of labels) {
      await setImmediate();
      const prior = baselines.map((baseline) => baseline.scores[name] ?? 0);
      const answers = new Map(decisions.map(({ index, keep, label }) => [index, keep && label === name]));
      scores.set(name, ranker.rank({ ...judged?.examples.get(name), prior, answers }));
    }
    const scoresOf = (index: number) =>
      Object.fromEntries(labels.map((name) => [name, rounded(scores.get(name)?.[index])]));
    return new Map(
      rows.map(({ id }, index) => [id, revise(baselines[index] as Baseline, scoresOf(index), thresholds)]),
    );
  }
  return { ids, rank };
}

/** The rules weigh more than scores, so their verdict stands until an answer takes a score across its threshold. */
function revise(baseline: Baseline, scores: Record<string, number>, thresholds: Record<string, number>): Reranked {
  const labels = Object.keys(scores).sort((a, b) => (scores[b] as number) - (scores[a] as number));
  const passes = (label: string, of: Record<string, number>): boolean =>
    (of[label] ?? 0) >= (thresholds[label] as number);
  const crossed = (label: string): boolean => passes(label, scores) !== passes(label, baseline.scores);
  if (baseline.keep ? !crossed(baseline.label) : !labels.some(crossed)) {
    const label = baseline.keep ? baseline.label : (labels[0] ?? baseline.label);
    return { label, score: scores[label] ?? baseline.score, keep: baseline.keep, turned: false };
  }
  const winner = labels.find((label) => passes(label, scores));
  const [label, keep] = [winner ?? (labels[0] as string), winner !== undefined];
  return { label, score: scores[label] as number, keep, turned: keep !== baseline.keep };
}
