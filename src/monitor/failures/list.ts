import type { Problem } from '../../core/problem.js';
import type { Runtime } from '../../core/runtime.js';
import { shownPath } from '../../util/shown-path.js';
import { shownText } from '../shown-text.js';
import type { FailureView } from './entry.js';

/** Of each kind, so that dead links do not crowd the others out. */
const MAX_LISTED = 10_000;

/** All that has failed in this run. */
export class FailureList {
  /** How many came when their kind was full. */
  unlisted = 0;
  /** Goes up with each entry that is added or replaced. */
  revision = 0;
  readonly #entries: { view: FailureView; revision: number }[] = [];
  readonly #counts = new Map<string, number>();
  /** The entries of an error that have no URL yet. `undefined` stands for one that is unlisted. */
  readonly #unplaced = new WeakMap<Error, (FailureView | undefined)[]>();
  /** Every page that shows a broken image tells of it. */
  readonly #downloads = new Set<string>();

  constructor(runtime: Runtime) {
    runtime.controls.set('failures', { read: () => this.since(0), write: (problem) => this.#add(problem as Problem) });
    runtime.on('failure', ({ request, error, evidence }) => {
      const kind = error.name === 'ActionError' ? 'action' : 'request';
      this.#add({ kind, url: request.url, message: error.message, error, evidence });
    });
  }

  /** The entries that are newer than `revision`, oldest first. */
  since(revision: number): FailureView[] {
    return this.#entries.filter((entry) => entry.revision > revision).map(({ view }) => view);
  }

  get(id: number): FailureView | undefined {
    return this.#entries[id]?.view;
  }

  #add({ kind, url, message, error, evidence }: Problem): void {
    const isDownload = url !== undefined && (kind === 'image' || kind === 'file');
    if (isDownload && this.#downloads.has(url)) return;
    const unplaced = (error && this.#unplaced.get(error)) ?? [];
    const replaces = url !== undefined && unplaced.length > 0;
    const earlier = replaces ? unplaced.shift() : undefined;
    if (replaces && !earlier) return;

    let view: FailureView | undefined;
    const count = this.#counts.get(kind) ?? 0;
    if (!earlier && count >= MAX_LISTED) this.unlisted++;
    else {
      if (!earlier) this.#counts.set(kind, count + 1);
      if (isDownload) this.#downloads.add(url);
      view = {
        id: earlier?.id ?? this.#entries.length,
        time: Date.now(),
        kind,
        url: shownText(url ?? '', 500),
        // That one has the stack.
        message: earlier?.message ?? shownText(message, 2000),
        folder: evidence && shownPath(evidence.folder),
        screenshot: evidence?.screenshot,
      };
      this.#entries[view.id] = { view, revision: ++this.revision };
    }
    if (error && url === undefined && unplaced.length < MAX_LISTED) {
      unplaced.push(view);
      this.#unplaced.set(error, unplaced);
    }
  }
}
