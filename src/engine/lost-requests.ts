import { type Request, requestWatcher } from '../core/request.js';
import type { Runtime } from '../core/runtime.js';
import { packagePath } from '../util/package.js';

/** Watching costs a stack trace for each request, and the mistake shows at once, so only these runs are watched. */
const RUNS_WATCHED = 3;
const REQUESTS_WATCHED = 50;

export interface RequestWatch {
  /** Runs a step of the callback. */
  run<Result>(step: () => Result): Result;
  /** The callback yielded or fetched it. */
  used(request: Request): void;
  /** Warns if the callback made requests and used none of them. */
  end(): void;
}

/** Catches a request that a callback made and forgot to yield. */
export class LostRequests {
  readonly #runs = new Map<string, number>();
  readonly #open = new Set<Map<object, { url: string; line: string }>>();

  constructor(private readonly runtime: Runtime) {}

  /** `meta` is what tells a request, since a copy with changes keeps it. */
  used(request: Request): void {
    for (const made of this.#open) made.delete(request.meta);
  }

  watch(callback: string): RequestWatch | undefined {
    const runs = this.#runs.get(callback) ?? 0;
    if (runs >= RUNS_WATCHED) return undefined;
    this.#runs.set(callback, runs + 1);
    const made = new Map<object, { url: string; line: string }>();
    const lines: string[] = [];
    this.#open.add(made);
    const note = ({ meta, url }: Request): void => {
      const line = lines.length < REQUESTS_WATCHED ? usersLine() : undefined;
      if (line === undefined) return;
      lines.push(line);
      made.set(meta, { url, line });
    };
    return {
      run: (step) => requestWatcher.run(note, step),
      used: (request) => this.used(request),
      end: () => {
        this.#open.delete(made);
        // While it is enabled, every promise in the process pays for it.
        if (this.#open.size === 0) requestWatcher.disable();
        const unused = [...made.values()];
        // A line some of whose requests were yielded is being filtered on purpose.
        const lost = unused.find(
          ({ line }) => unused.filter((one) => one.line === line).length === lines.filter((one) => one === line).length,
        );
        if (!lost) return;
        this.#runs.set(callback, RUNS_WATCHED);
        this.runtime.log.warn(
          `${callback}() made a request for ${lost.url} at ${lost.line} and never yielded it, so it is not fetched. ` +
            'Write yield before it (yield* before followAll).',
        );
      },
    };
  }
}

/** The nearest place on the stack outside this package, unless the request was one of our own making. */
function usersLine(): string | undefined {
  const places = (new Error().stack ?? '')
    .split('\n')
    .map((frame) => /(?:\(|at )([^()]+:\d+):\d+\)?$/.exec(frame)?.[1]);
  const ours = [packagePath('dist'), packagePath('src')].map((path) => path.replaceAll('\\', '/'));
  return places.find((place) => {
    if (!place || place.startsWith('node:')) return false;
    const path = (place.startsWith('file:') ? decodeURI(place) : place).replaceAll('\\', '/');
    return !ours.some((folder) => path.includes(folder));
  });
}
