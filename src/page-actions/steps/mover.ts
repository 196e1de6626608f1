import type { ActionCall } from '../context.js';

/** How one kind of stepping action gets from state to state. */
export interface Mover {
  /** It can go to any step at once, with none of those before. */
  readonly skips: boolean;
  /** Resolves to false if there is no such step. */
  moveTo(step: number, turn: ActionCall): Promise<boolean>;
}
