import type { OpenPage } from '../../core/download.js';
import type { Response } from '../../core/response.js';
import { type Deferred, deferred } from '../../util/deferred.js';

/** Hands a step's response over, and resolves to the step that is wanted next, if any is. */
export type Deliver = (response: Response) => Promise<number | undefined>;

/** Turns a render that delivers its steps into a page that is asked for them. */
export class SteppedPage implements OpenPage {
  /** The render's first response. */
  readonly first: Promise<Response>;
  #answer = deferred<Response>();
  /** Set while the render waits between two steps. */
  #wanted?: Deferred<number | undefined>;
  #isClosed = false;
  readonly #ended: Promise<void>;

  constructor(
    public step: number,
    render: (deliver: Deliver) => Promise<Response>,
  ) {
    this.first = this.#answer.promise;
    this.#ended = render(this.#deliver).then(
      (response) => this.#answer.resolve(response),
      (error) => this.#answer.reject(error),
    );
  }

  get isWaiting(): boolean {
    return this.#wanted !== undefined;
  }

  go(step: number): Promise<Response> {
    this.step = step;
    this.#answer = deferred();
    this.#resume(step);
    return this.#answer.promise;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#resume(undefined);
    return this.#ended;
  }

  #resume(step: number | undefined): void {
    this.#wanted?.resolve(step);
    this.#wanted = undefined;
  }

  readonly #deliver: Deliver = async (response) => {
    if (this.#isClosed) return undefined;
    this.#wanted = deferred();
    this.#answer.resolve(response);
    return this.#wanted.promise;
  };
}
