import type { Failure } from './events.js';
import type { Runtime } from './runtime.js';

/** Something that went wrong, for the list of a run's failures. */
export interface Problem {
  kind: 'request' | 'action' | 'ignored action' | 'callback' | 'image' | 'file' | 'error';
  url?: string;
  message: string;
  /** A problem with a URL takes the place of an earlier one that has the same error and none. */
  error?: Error;
  evidence?: Failure['evidence'];
}

/** Lists a problem that is no `failure` event. It neither logs nor counts it. */
export function listProblem({ controls }: Runtime, problem: Problem): void {
  controls.get('failures')?.write?.(problem);
}
