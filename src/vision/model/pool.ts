import pLimit, { type LimitFunction } from 'p-limit';
import { FatalError, toError, UsageError } from '../../core/errors.js';
import type { ModelFacts, ModelSpec, Prediction } from './backend.js';
import { ModelProcess } from './model-process.js';

/** A process is sent its next images while it works, so that it never waits for a busy main thread. */
const DEPTH = 4;
/** Images that must have had to wait before another process starts, so that a small job makes do with one. */
const IMAGES_BEFORE_GROWTH = 8;
const TRIES = 3;

/** Processes that run one model. It starts with one, grows while images queue, and replaces one that dies. */
export class ModelPool<Result = Prediction> {
  #processes: ModelProcess[] = [];
  #starting?: { process: ModelProcess; done: Promise<ModelFacts> };
  #waits = 0;
  #closed = false;
  readonly #limit: LimitFunction = pLimit(DEPTH);

  constructor(
    private readonly name: string,
    private readonly spec: ModelSpec,
    private size: number,
  ) {}

  async open(): Promise<ModelFacts> {
    try {
      return await this.#grow();
    } catch (error) {
      const why = toError(error).message.replace(/[.\s]+$/, '');
      // A full stop would be copied with a command, and `npm install x.` finds no such package.
      throw new UsageError(`Cannot use the model ${this.name}: ${why}${why.includes('Run: ') ? '' : '.'}`);
    }
  }

  predict(pixels: Uint8Array): Promise<Result> {
    return this.#limit(async () => {
      for (let tries = 1; ; tries++) {
        try {
          return await (await this.#choose()).predict<Result>(pixels);
        } catch (error) {
          if (tries < TRIES && !this.#closed) continue;
          throw new FatalError(`The model ${this.name} failed: ${toError(error).message}`, { cause: error });
        }
      }
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#processes, this.#starting?.process].map((process) => process?.close()));
  }

  async #choose(): Promise<ModelProcess> {
    if (this.#closed) throw new Error('it has been closed');
    this.#processes = this.#processes.filter(({ alive }) => alive);
    if (this.#processes.length === 0) await this.#grow();
    const idlest = this.#processes.reduce((best, next) => (next.load < best.load ? next : best));
    const backlog = idlest.load > 0 && ++this.#waits > IMAGES_BEFORE_GROWTH;
    if (backlog && this.#processes.length < this.size) {
      // Where there is no room for another process, carry on with those that there are.
      this.#grow().catch(() => {
        this.size = Math.max(1, this.#processes.length);
      });
    }
    return idlest;
  }

  #grow(): Promise<ModelFacts> {
    if (this.#starting) return this.#starting.done;
    const process = new ModelProcess(this.spec);
    const start = async (): Promise<ModelFacts> => {
      try {
        const facts = await process.ready;
        this.#processes.push(process);
        this.#limit.concurrency = DEPTH * this.#processes.length;
        return facts;
      } catch (error) {
        await process.close();
        throw error;
      } finally {
        this.#starting = undefined;
      }
    };
    this.#starting = { process, done: start() };
    return this.#starting.done;
  }
}
