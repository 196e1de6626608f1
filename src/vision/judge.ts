import pLimit from 'p-limit';
import { z } from 'zod';
import { UsageError } from '../core/errors.js';
import { validate } from '../core/validate.js';
import { checksum } from './assets.js';
import { calibration } from './calibration.js';
import { type Classifier, type JudgeHooks, openClassifier } from './classifier.js';
import { applyRules, type Learnt } from './decide.js';
import { type Detector, openDetector } from './detector.js';
import type { ImageInput } from './image-input.js';
import { imagenetVocabulary } from './labels/imagenet.js';
import { fold } from './labels/vocabulary.js';
import { type Answer, learn } from './learn.js';
import type { Examples } from './likeness.js';
import { type Measurement, pack } from './measurement.js';
import { passesTextFilter } from './ocr.js';
import { type JudgeOptions, type ModelOptions, type Rules, ruleShape } from './options.js';
import { checkThresholds, compileRules, type RuleSet } from './rules.js';
import { MAX_EXPLICIT, openSafetyCheck, type SafetyCheck } from './safe.js';
import { type TaughtLabel, teach } from './teach.js';
import { TextReader } from './text-reader.js';
import { isTimeout, TransientError } from './transient.js';
import type { Undecided, Verdict } from './verdict.js';

export type { Answer };

const NO_RULES: RuleSet = { keep: [], exclude: [], names: [], warnings: [] };

/** Loads what the options need, and no more. It throws a `UsageError` for a wrong label or a model that cannot be had. */
export async function openJudge(options: JudgeOptions, hooks: JudgeHooks = {}): Promise<Judge> {
  const judge = new Judge(options, hooks);
  try {
    await judge.open();
    return judge;
  } catch (error) {
    await judge.close();
    throw error;
  }
}

/** Decides which images to keep, and under which label. */
export class Judge {
  /** Changes whenever the same image could get another verdict. */
  key = '';
  #given: Rules = {};
  #rules = NO_RULES;
  #lessons: TaughtLabel[] = [];
  #classifier?: Classifier;
  #detector?: Detector;
  #learnt?: (image: Measurement) => Learnt;
  #safety?: SafetyCheck;
  #reader?: TextReader;
  readonly #model: ModelOptions;
  readonly #inTurn = pLimit(1);

  constructor(
    private readonly options: JudgeOptions,
    private readonly hooks: JudgeHooks,
  ) {
    this.#model = typeof options.model === 'string' ? { path: options.model } : (options.model ?? {});
  }

  /** The labels that images are kept under. */
  get labels(): { name: string; folder: string; minScore: number }[] {
    return this.#rules.keep.map(({ name, folder, minScore }) => ({ name, folder, minScore }));
  }

  get model(): { name: string; sha256: string } | undefined {
    return this.#classifier && { name: this.#classifier.name, sha256: this.#classifier.sha256 };
  }

  /** The longest side that a model in use takes, or 0. An image may be shrunk until its shorter side is this. */
  get side(): number {
    return Math.max(this.#classifier?.side ?? 0, this.#safety?.side ?? 0);
  }

  /** False when there is no rule, and every image is kept unseen. */
  get active(): boolean {
    return Boolean(this.#classifier ?? this.#safety ?? this.#reader);
  }

  /** Whether `learn` changes anything when there are no answers. */
  get learns(): boolean {
    return this.#lessons.length > 0;
  }

  async open(): Promise<void> {
    const { labels, exclude, minScore, topK, like = {}, unlike, safe, ocr } = this.options;
    const taught = Object.keys(like).length > 0;
    if (!taught && Object.keys(unlike ?? {}).length > 0) {
      throw new UsageError('unlike gives counter-examples for a label that like teaches, and there is none.');
    }
    if (taught) {
      this.#classifier = await openClassifier(this.#model, true, this.hooks);
      this.#lessons = await teach(this.options, this.#classifier, (message) => this.hooks.onWarning?.(message));
    }
    await this.setRules({ labels, exclude, minScore, topK });
    if (safe) this.#safety = await openSafetyCheck();
    if (ocr) this.#reader = new TextReader();
    await this.#reader?.open();
  }

  /**
   * Replaces the rules that `change` names. If it throws, the old rules stand. Rules that another judge has `accepted`
   * may still have a threshold for a label that was dropped since.
   */
  setRules(change: Rules, { accepted = false } = {}): Promise<void> {
    return this.#inTurn(async () => {
      const given = { ...this.#given, ...validate(z.strictObject(ruleShape), change, 'Image rules') };
      const { detect, minArea, crop } = this.options;
      const all = { ...given, detect, minArea, crop };
      if (!this.#classifier && (given.labels?.length || given.exclude?.length || this.#model.path || minArea || crop)) {
        // A slip in a label of the default model is reported before that model is downloaded.
        if (!this.#model.path && !this.#model.labels) compileRules(all, imagenetVocabulary(1000), []);
        this.#classifier = await openClassifier(this.#model, false, this.hooks);
      }
      const rules = this.#classifier ? compileRules(all, this.#classifier.vocabulary, this.#lessons) : NO_RULES;
      if (!accepted) checkThresholds(change.minScore, rules);
      if (rules.detect) this.#detector ??= await openDetector(this.#model, this.hooks);
      const news = rules.warnings.filter((warning) => !this.#rules.warnings.includes(warning));
      for (const warning of news) this.hooks.onWarning?.(warning);
      [this.#given, this.#rules, this.key] = [given, rules, this.#keyOf(rules)];
    });
  }

  /**
   * Runs the models that the rules need and whose output `known` lacks. The detector and OCR read `original`, as they
   * want more pixels than the others. It rejects with a `TransientError` after a time-out, with a `FatalError` if a
   * model is dead, and with sharp's error for an image that cannot be decoded.
   */
  async measure(
    image: ImageInput,
    { known = {}, original = image }: { known?: Measurement; original?: ImageInput } = {},
  ): Promise<Measurement> {
    let measurement = known;
    for (let result = this.decide(known); 'needs' in result; result = this.decide(measurement)) {
      const part = await this.#run(result, image, original).catch((cause) => {
        throw isTimeout(cause) ? new TransientError('decoding the image took too long', { cause }) : cause;
      });
      measurement = { ...measurement, ...part };
    }
    return measurement;
  }

  /** The verdict under today's rules, or what is still to be measured. It runs no model. */
  decide(measurement: Measurement): Verdict | Undecided {
    const rules = this.#rules;
    if (rules !== NO_RULES && !this.#isClassified(measurement)) return { needs: 'classifier' };
    const verdict =
      rules === NO_RULES
        ? { kept: true, labels: [], scores: {}, objects: [], top: [] }
        : applyRules(rules, measurement, this.#learnt?.(measurement));
    if ('needs' in verdict || !verdict.kept) return verdict;
    const { explicit, text } = measurement;
    if (this.#safety) {
      if (explicit === undefined) return { needs: 'safety' };
      if (explicit >= MAX_EXPLICIT) return { ...verdict, kept: false, reason: 'unsafe' };
    }
    if (!this.#reader) return verdict;
    if (text === undefined) return { needs: 'text' };
    return { ...verdict, text, ...(!passesTextFilter(text, this.options.ocr) && { kept: false, reason: 'text' }) };
  }

  /** Measures and decides. */
  async judge(image: ImageInput): Promise<Verdict> {
    for (let known: Measurement = {}; ; ) {
      known = await this.measure(image, { known });
      const result = this.decide(known);
      if (!('needs' in result)) return result;
    }
  }

  /**
   * Scores `images` again: a taught label by spreading its examples over them, and any label from a person's answers.
   * From then on `decide` gives those images these scores, in the place of what an earlier call found.
   */
  async learn(images: Measurement[], answers: Answer[] = []): Promise<void> {
    const usable = (image: Measurement): boolean => this.#isClassified(image) && image.embedding !== undefined;
    const answered = answers.filter(({ image }) => usable(image));
    this.#learnt = await learn(this.#rules, images.filter(usable), answered);
  }

  /** What a label was taught from. */
  examples(label: string): Examples {
    const { examples = [], counterExamples = [] } = this.#lessons.find(({ name }) => fold(name) === fold(label)) ?? {};
    return { examples, counterExamples };
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      await Promise.all([this.#classifier, this.#detector, this.#safety, this.#reader].map((part) => part?.close()));
    });
  }

  #isClassified({ model, scores }: Measurement): boolean {
    return scores !== undefined && model === this.#classifier?.key;
  }

  /** `decide` asks only for parts that are open. */
  async #run({ needs }: Undecided, image: ImageInput, original: ImageInput): Promise<Measurement> {
    if (needs === 'detector') return { detections: await (this.#detector as Detector).detect(original) };
    if (needs === 'safety') return { explicit: await (this.#safety as SafetyCheck).explicit(image) };
    if (needs === 'text') return { text: await (this.#reader as TextReader).read(original) };
    const { key, classify } = this.#classifier as Classifier;
    return { model: key, embedding: undefined, ...pack(await classify(image)) };
  }

  #keyOf({ keep, exclude, topK, minArea = 0, crop = false, imagenet }: RuleSet): string {
    const { safe = false, ocr = false } = this.options;
    const [kept, excluded] = [keep, exclude].map((targets) =>
      targets
        .map((one) => JSON.stringify([one.name, one.classes, one.objects, one.minScore, one.lesson?.sources]))
        .sort(),
    );
    const model = [this.#classifier?.key, (imagenet || this.learns) && calibration];
    const text = typeof ocr === 'object' ? [String(ocr.match), String(ocr.exclude), ocr.maxWords] : ocr;
    return checksum(JSON.stringify([model, kept, excluded, topK, minArea, crop, safe, text])).slice(0, 16);
  }
}
