import type { Series } from '../core/download.js';
import { type Request, untried } from '../core/request.js';
import type { OutputBuffer } from './output-buffer.js';

/** How far a request has come through the steps of its `paginate` or `clickEach`, and what they have given. */
export class StepRun implements Series {
  page: Series['page'];
  position: Series['position'];
  sending: Series['sending'];
  /** The request for the step that is due. */
  request: Request;
  /** Digests of the items so far, where the job is incremental. */
  readonly given: string[];
  readonly errors: Error[] = [];
  itemCount = 0;
  requestCount = 0;
  /** Items that the job holds aside until the commit. */
  staged = 0;

  constructor(
    request: Request,
    private readonly isIncremental: boolean,
    readonly pause: () => Promise<void>,
  ) {
    this.request = { ...request, step: request.step ?? 0 };
    this.given = [...(request.given ?? [])];
  }

  get step(): number {
    return this.request.step as number;
  }

  add({ itemCount, requestCount, staged, given, errors }: OutputBuffer): void {
    this.itemCount += itemCount;
    this.requestCount += requestCount;
    this.staged = staged;
    this.errors.push(...errors);
    if (this.isIncremental) for (const digest of given.slice(this.request.given?.length)) this.given.push(digest);
  }

  /** Makes the next step due, with tries of its own. */
  advance(): void {
    const given = this.isIncremental ? this.request.given : undefined;
    this.request = { ...untried(this.request), step: this.step + 1, given };
    this.position = undefined;
  }

  /** `request` as it has to be queued or kept, so that it goes on at the step that is due. */
  resumed(request = this.request): Request {
    return { ...request, step: this.step, given: this.isIncremental ? this.given : this.request.given };
  }
}
