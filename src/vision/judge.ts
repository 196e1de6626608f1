import pLimit from 'p-limit';
import { z } from 'zod';
import { UsageError } from '../core/errors.js';
import { validate } from '../core/validate.js';
import { checksum } from './assets.js';
import { type Classifier, type JudgeHooks, openClassifier } from './classifier.js';
import { imagenetVocabulary } from './labels/imagenet.js';
import { passesTextFilter } from './ocr.js';
import { type JudgeOptions, type ModelOptions, type Rules, ruleShape } from './options.js';
import type { PictureInput } from './picture.js';
import { applyRules, checkThresholds, compileRules, type RuleSet } from './rules.js';
import { MAX_EXPLICIT, openSafetyCheck, type SafetyCheck } from './safe.js';
import { type Lesson, teach } from './teach.js';
import { TextReader } from './text-reader.js';
import type { Verdict } from './verdict.js';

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

/** Decides which pictures to keep, and under which label. */
export class Judge {
  /** Changes whenever the same picture could get another verdict. */
  key = '';
  #given: Rules = {};
  #rules = NO_RULES;
  #lessons: Lesson[] = [];
  #classifier?: Classifier;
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

  /** The labels that pictures are kept under. */
  get labels(): { name: string; folder: string; minScore: number }[] {
    return this.#rules.keep.map(({ name, folder, minScore }) => ({ name, folder, minScore }));
  }

  get model(): { name: string; sha256: string } | undefined {
    return this.#classifier && { name: this.#classifier.name, sha256: this.#classifier.sha256 };
  }

  /** The longest side that a model in use takes, or 0. A picture may be shrunk until its shorter side is this. */
  get side(): number {
    return Math.max(this.#classifier?.side ?? 0, this.#safety?.side ?? 0);
  }

  /** False when there is no rule, and every picture is kept unseen. */
  get active(): boolean {
    return Boolean(this.#classifier ?? this.#safety ?? this.#reader);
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
      if (!this.#classifier && (given.labels?.length || given.exclude?.length || this.#model.path)) {
        // A slip in a label of the default model is reported before that model is downloaded.
        if (!this.#model.path && !this.#model.labels) compileRules(given, imagenetVocabulary(1000), []);
        this.#classifier = await openClassifier(this.#model, false, this.hooks);
      }
      const rules = this.#classifier ? compileRules(given, this.#classifier.vocabulary, this.#lessons) : NO_RULES;
      if (!accepted) checkThresholds(change.minScore, rules);
      const news = rules.warnings.filter((warning) => !this.#rules.warnings.includes(warning));
      for (const warning of news) this.hooks.onWarning?.(warning);
      [this.#given, this.#rules, this.key] = [given, rules, this.#keyOf(rules)];
    });
  }

  /** Rejects with sharp's error for a picture that cannot be decoded, and with a `FatalError` if a model is dead. */
  async judge(picture: PictureInput): Promise<Verdict> {
    const rules = this.#rules;
    const classifier = rules === NO_RULES ? undefined : this.#classifier;
    const verdict = classifier ? applyRules(rules, await classifier.classify(picture)) : { kept: true, top: [] };
    if (!verdict.kept) return verdict;
    if (this.#safety && (await this.#safety.explicit(picture)) >= MAX_EXPLICIT) {
      return { ...verdict, kept: false, reason: 'unsafe' };
    }
    if (!this.#reader) return verdict;
    const text = await this.#reader.read(picture);
    return { ...verdict, text, ...(!passesTextFilter(text, this.options.ocr) && { kept: false, reason: 'text' }) };
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      await Promise.all([this.#classifier?.close(), this.#safety?.close(), this.#reader?.close()]);
    });
  }

  #keyOf({ keep, exclude, topK }: RuleSet): string {
    const { size, scale, output, activation, precision = 'float' } = this.#model;
    const { safe = false, ocr = false } = this.options;
    const [kept, excluded] = [keep, exclude].map((targets) =>
      // A threshold worked out from examples differs in its last digits between machines.
      targets
        .map((one) => JSON.stringify([one.name, one.classes, one.minScore.toFixed(3), one.lesson?.sources]))
        .sort(),
    );
    const model = [this.model?.sha256, size, scale, output, activation, precision];
    const text = typeof ocr === 'object' ? [String(ocr.match), String(ocr.exclude), ocr.maxWords] : ocr;
    return checksum(JSON.stringify([model, kept, excluded, topK, safe, text])).slice(0, 16);
  }
}
