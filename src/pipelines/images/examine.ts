import { hash } from 'node:crypto';
import { FatalError, toError, UsageError } from '../../core/errors.js';
import { type Decision, type Decisions, decided } from '../../dataset/decisions.js';
import {
  DROPPED,
  fileName,
  fileOf,
  isKept,
  isOwnPath,
  keptAs,
  PRUNED,
  pathUnder,
  type RejectedRow,
  type Row,
  type StoredFile,
} from '../../dataset/format.js';
import type { Measurements, StoredMeasurement } from '../../dataset/measurements.js';
import { readBytes } from '../../dataset/read.js';
import { thumbnailsOf } from '../../dataset/thumbnails.js';
import { type Candidate, DatasetWriter } from '../../dataset/writer.js';
import { saysNoAi } from '../../select/images/terms.js';
import { coreCount } from '../../util/cores.js';
import { sharpness } from '../../vision/blur.js';
import { hashPixels } from '../../vision/hash.js';
import type { Judge } from '../../vision/judge.js';
import type { Box } from '../../vision/measurement.js';
import { TransientError } from '../../vision/transient.js';
import type { Verdict } from '../../vision/verdict.js';
import { MediaError } from '../media/fetch.js';
import { mediaPath } from '../media/place.js';
import { Budget } from './budget.js';
import { DecodedImage, SMALL_SIDE } from './decoded-image.js';
import type { Download } from './fetcher.js';
import { frameOf, hasFrame, objectsIn, showsWhole } from './frame.js';
import { checkSize, DroppedFiles, isNearMiss } from './limits.js';
import type { Options } from './options.js';
import { thumbnailsMatch } from './rules-key.js';
import type { Source } from './source.js';

/** An image to keep, or the row of a dropped one with any file that is to go with it. */
export type Finding = (Candidate | { row: RejectedRow; data?: Buffer }) & { decoded?: DecodedImage };

export interface Examination {
  source: Source;
  /** It is filled in as more becomes known, so that a rejection at any step has all there is. */
  row: RejectedRow;
  earlier?: Row;
  /** Without one, what the store has must do. */
  download?: Download;
  /** The download failed, so a stored file serves even if it is smaller than is wanted. */
  makesDo?: boolean;
}

interface Work extends Examination {
  measured: StoredMeasurement;
  /** What the store has of this same image. */
  file?: StoredFile;
  decoded?: DecodedImage;
}

/** The store does not have enough of the image. */
class NeedsDownload extends Error {}

/** Holds one image to the rules. It decodes, measures and encodes only where what is stored does not answer. */
export class Examiner {
  readonly droppedFiles = new DroppedFiles();
  readonly #pixels = new Budget(Math.max(4, coreCount()) * 25_000_000);

  constructor(
    private readonly options: Options,
    private readonly judge: Judge,
    private readonly writer: DatasetWriter,
    private readonly measurements: Measurements,
    private readonly decisions: Decisions,
  ) {}

  /** Undefined if it takes a download, and there is none. */
  async examine(given: Examination): Promise<Finding | undefined> {
    const { row, earlier, download } = given;
    const stored = earlier && (await this.measurements.get(row.id));
    const work: Work = { ...given, measured: stored ?? {}, file: earlier && fileOf(earlier) };
    try {
      if (download) await this.#takeIn(work, download);
      const finding = await this.#pixels.spend(row.width * row.height, () => this.#decide(work));
      return { ...finding, decoded: work.decoded };
    } catch (error) {
      if (error instanceof NeedsDownload) return undefined;
      if (!(error instanceof MediaError)) throw error;
      if (!download && /^(broken|notImage|timeout)$/.test(error.reason)) return undefined;
      const rules = /^(path|timeout)$/.test(error.reason) ? '' : row.rules;
      return { row: { ...row, labels: [], reason: error.reason, detail: error.message.slice(0, 300), rules } };
    } finally {
      const { digest, ...found } = work.measured;
      if (work.measured !== stored && (stored || Object.keys(found).length > 0)) {
        await this.measurements.set(row.id, work.measured);
      }
    }
  }

  async #takeIn(work: Work, { body, headers }: Download): Promise<void> {
    work.decoded = await DecodedImage.open(body);
    const { width, height } = work.decoded;
    const digest = hash('sha1', body);
    const { noai: _, ...same } = digest === work.measured.digest ? work.measured : { digest };
    const noai = work.source.noai || saysNoAi(headers['x-robots-tag']);
    if (digest !== work.measured.digest) work.file = undefined;
    work.measured = { ...same, ...(noai && { noai }) };
    Object.assign(work.row, { width, height, original_bytes: body.length, phash: '', signature: '' });
  }

  async #decide(work: Work): Promise<Finding> {
    const { options, decisions } = this;
    const { source, row, earlier } = work;
    if (options.obeyNoAi && work.measured.noai) throw new MediaError('noai', 'its site opts out');
    // What a person has kept stays, whatever the filters have become.
    const isExempt = earlier?.reviewed && decisions.find(row)?.keep && row.width * row.height <= options.maxPixels;
    if (!isExempt) checkSize(row, options, source.onPage);
    const hasPixels = work.download || (work.file && showsWhole(work.file, row, 0));
    if (hasPixels && decisions.size > 0) await this.#hash(work);
    const decision = decisions.find(row);
    if (decision && !decision.keep) return { row: { ...row, ...decided(row, decision), reason: PRUNED } };
    if (options.minSharpness && !decision) await this.#checkSharpness(work, options.minSharpness);

    const verdict = await this.#verdict(work);
    this.#describe(work, verdict, decision);
    if (decision || verdict.kept) return this.#candidate(work, verdict.label === row.label ? verdict.crop : undefined);
    row.reason = verdict.reason ?? 'label';
    // What is dropped for its label has not been through the safety check.
    const isWanted = /^(label|area)$/.test(row.reason) && !options.safe && work.download && !work.file;
    const replacesAnother = earlier && fileOf(earlier);
    if (!isWanted || !(replacesAnother || this.droppedFiles.hasRoomFor(row.score))) {
      return { row: { ...row, objects: objectsIn(row.objects, work.file?.crop) } };
    }
    // Hashing costs a fifth as much as the model, and few of the others will ever be looked at.
    if (isNearMiss(row.score)) await this.#hash(work);
    const { data, file } = await this.#encode(work, DROPPED + fileName(row.id, options.format));
    this.droppedFiles.add(data.length);
    return { row: { ...row, objects: objectsIn(row.objects, file.crop), preview: file.path, file }, data };
  }

  async #checkSharpness(work: Work, least: number): Promise<void> {
    const found = work.measured.sharpness ?? sharpness(await (await this.#imageToMeasure(work)).small());
    if (work.measured.sharpness === undefined) work.measured = { ...work.measured, sharpness: found };
    if (found < least) throw new MediaError('blur', `sharpness ${found.toFixed(1)}`);
  }

  async #verdict(work: Work): Promise<Verdict> {
    const { judge } = this;
    // It takes a second round only if the rules change while the models run.
    for (;;) {
      const verdict = judge.decide(work.measured);
      if (!('needs' in verdict)) return verdict;
      const decoded = await this.#imageToMeasure(work);
      const small = await decoded.small();
      const original = await decoded.encoded();
      const image = judge.side > SMALL_SIDE || !decoded.isProportionate ? original : small;
      const measured = await judge.measure(image, { known: work.measured, original }).catch((cause) => {
        if (cause instanceof FatalError || cause instanceof UsageError) throw cause;
        throw new MediaError(cause instanceof TransientError ? 'timeout' : 'broken', toError(cause).message, { cause });
      });
      const { digest, sharpness, noai } = work.measured;
      work.measured = { ...measured, digest, sharpness, noai };
    }
  }

  #describe({ row, earlier }: Work, verdict: Verdict, decision?: Decision): void {
    const { label = null, score = null, labels, objects, top, text = '' } = verdict;
    // A run with no labels leaves the labelled images under theirs.
    const isUnjudged = this.judge.labels.length === 0 && earlier && isKept(earlier) && earlier.label !== null;
    const found = {
      label,
      score,
      labels: verdict.kept ? labels : [],
      objects,
      top,
      model: this.judge.model?.name ?? '',
    };
    Object.assign(
      row,
      { text, reviewed: false },
      isUnjudged ? { objects: earlier.crop.length > 0 ? [] : earlier.objects } : found,
    );
    if (decision)
      Object.assign(row, decided(row, decision), { score: verdict.scores[decision.label ?? ''] ?? row.score });
  }

  async #candidate(work: Work, box?: Box): Promise<Finding> {
    const { options } = this;
    const { row, earlier, file: stored } = work;
    await this.#hash(work);
    const frame = frameOf(row, box, options.resize);
    const isRight = stored?.format === options.format && hasFrame(stored, frame);
    const canEncode = work.download || (stored && showsWhole(stored, row, frame.scale));
    if (!isRight && !canEncode && !(stored && work.makesDo)) {
      // There is no use in downloading a duplicate, or one too many.
      const weighed = await this.writer.weigh(DatasetWriter.unwritten(row, options.format));
      if (isKept(weighed.row)) throw new NeedsDownload();
      return { row: weighed.row };
    }
    const reused = isRight || !canEncode ? stored : undefined;
    const path = await this.#place(work, reused?.format ?? options.format);
    const { file, data } = reused
      ? { file: { ...reused, path }, data: undefined }
      : await this.#encode(work, path, box, frame.scale);
    const hasThumbnails = reused && earlier && isKept(earlier) && thumbnailsMatch(earlier.rules, row.rules);
    let thumbnails: Candidate['thumbnails'];
    if (!hasThumbnails && Object.keys(options.thumbs).length > 0) {
      const cut = data && box ? await DecodedImage.open(data) : undefined;
      const decoded = cut ?? (reused ? await this.#stored(reused) : await this.#decoded(work, 0));
      thumbnails = await thumbnailsOf(row.id, options.thumbs, (bounds) => decoded.thumbnail(bounds));
    }
    const kept = keptAs({ ...row, objects: objectsIn(row.objects, file.crop) }, file);
    return { row: kept, data, thumbnails };
  }

  async #encode(work: Work, path: string, box?: Box, scale = 0): Promise<{ file: StoredFile; data: Buffer }> {
    const { options } = this;
    const { data, width, height } = await (await this.#decoded(work, scale)).file(options, box);
    const { crop } = frameOf(work.row, box, options.resize);
    const sha256 = hash('sha256', data);
    return { data, file: { path, width, height, format: options.format, crop, bytes: data.length, sha256 } };
  }

  async #place({ source: { url, id, item, response }, row, earlier }: Work, format: string): Promise<string> {
    const { label, score } = row;
    const own = item && this.options.path;
    const defaultPath = pathUnder(label, own ? row : (earlier ?? row), format);
    const path = own ? mediaPath(own, { url, item, response, defaultPath, label, score }) : defaultPath;
    if (isOwnPath(path)) throw new MediaError('path', `${path} is one of the dataset's own files`);
    return this.writer.index.claim(path, id);
  }

  async #hash(work: Work): Promise<void> {
    if (!work.row.phash) Object.assign(work.row, hashPixels(await (await this.#decoded(work, 0)).small()));
  }

  #imageToMeasure(work: Work): Promise<DecodedImage> {
    const side = Math.max(SMALL_SIDE, this.judge.side);
    return this.#decoded(work, this.options.ocr ? 1 : side / Math.min(work.row.width, work.row.height));
  }

  /** The whole image, at `scale` of its size or more. */
  async #decoded(work: Work, scale: number): Promise<DecodedImage> {
    const { file, row, download, makesDo } = work;
    if (download) return work.decoded as DecodedImage;
    if (!file || !(makesDo || showsWhole(file, row, scale))) throw new NeedsDownload();
    work.decoded ??= await this.#stored(file);
    return work.decoded;
  }

  async #stored({ path }: StoredFile): Promise<DecodedImage> {
    const bytes = await readBytes(this.writer.index.store, path);
    if (!bytes) throw new NeedsDownload();
    return DecodedImage.open(bytes);
  }
}
