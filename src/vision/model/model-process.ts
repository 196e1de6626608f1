import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { delimiter } from 'node:path';
import { peerFolders } from '../../dependencies/peers.js';
import { within } from '../../util/deadline.js';
import { packagePath } from '../../util/package.js';
import type { ModelFacts, ModelSpec } from './backend.js';
import type { Answer } from './worker.js';

const LOAD_MS = 120_000;
const PREDICT_MS = 60_000;

/**
 * One model in one child process. The runtimes block their thread and can crash on a bad file, and ONNX Runtime 1.17
 * keeps process-wide state that worker threads would share.
 */
export class ModelProcess {
  readonly ready: Promise<ModelFacts>;
  alive = true;
  readonly #child: ChildProcess;
  /** Takes the images. A message would copy each one. */
  readonly #input: Socket | null;
  #imageBytes = 0;
  readonly #ended: Promise<void>;
  readonly #waiting: ((answer: Answer) => void)[] = [];

  constructor(spec: ModelSpec) {
    this.#child = fork(packagePath('dist', 'vision', 'model', 'worker.js'), {
      execArgv: [],
      env: { ...process.env, NODE_PATH: peerFolders().join(delimiter) },
      serialization: 'advanced',
      stdio: ['pipe', 'ignore', 'ignore', 'ipc'],
    });
    this.#input = this.#child.stdin as Socket | null;
    // A failed write or send means that the process is going, which `exit` reports.
    this.#input?.on('error', () => {});
    this.#child.on('message', (answer: Answer) => this.#waiting.shift()?.(answer));
    this.#ended = new Promise((resolve) => {
      const end = (why: string): void => {
        this.alive = false;
        for (const settle of this.#waiting.splice(0)) settle({ error: `the model's process ended (${why})` });
        resolve();
      };
      this.#child.on('error', ({ message }) => end(message));
      this.#child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
    });
    // Only the deadline of an open question keeps the program running.
    this.#child.unref();
    this.#child.channel?.unref();
    this.#input?.unref();
    this.ready = this.#ask<ModelFacts>(() => this.#child.send(spec, () => {}), LOAD_MS).then((facts) => {
      this.#imageBytes = facts.width * facts.height * 3;
      return facts;
    });
  }

  /** Questions that have no answer yet. */
  get load(): number {
    return this.#waiting.length;
  }

  /** `pixels` must stay as they are until the answer comes. */
  async predict<Result>(pixels: Uint8Array): Promise<Result> {
    // Only their length tells one image from the next.
    if (pixels.length !== this.#imageBytes) throw new Error(`it takes ${this.#imageBytes} bytes, not ${pixels.length}`);
    return this.#ask(() => this.#input?.write(pixels), PREDICT_MS);
  }

  async close(): Promise<void> {
    this.alive = false;
    this.#child.ref();
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  async #ask<Result>(send: () => void, ms: number): Promise<Result> {
    if (!this.alive) throw new Error("the model's process has ended");
    const answered = new Promise<Answer>((resolve) => this.#waiting.push(resolve));
    send();
    const answer = await within(ms, answered, () => {
      void this.close();
      return new Error(`it gave no answer in ${ms / 1000} s`);
    });
    if ('error' in answer) throw new Error(answer.error);
    return answer.result as Result;
  }
}
