import type { SteppingAction } from '../../core/action.js';
import type { ResponseParts } from '../../core/response.js';
import type { ActionCall, Stepper } from '../context.js';
import { clicker } from './click-each.js';
import type { Mover } from './mover.js';
import { pager } from './paginate.js';

/** Where a `paginate` or `clickEach` stands. */
export class Steps implements Stepper {
  readonly #mover: Mover;
  /** The step that is due: the one that is wanted, or one on the way there. */
  #due: number;
  #reached = -1;
  #hasBegun = false;
  /** There is no such step as the one that is due. */
  #isOver = false;
  #movedAt = 0;

  constructor(
    private readonly action: SteppingAction,
    private wanted: number,
  ) {
    this.#mover = action.action === 'paginate' ? pager(action) : clicker(action);
    this.#due = this.#mover.skips ? wanted : 0;
  }

  headFor(wanted: number): void {
    this.wanted = wanted;
    this.#due = this.#mover.skips ? wanted : this.#due + 1;
  }

  position(): Pick<ResponseParts, 'step' | 'isStale' | 'isLast'> {
    return {
      step: this.#due,
      // The first page is news even where its actions have failed.
      isStale: this.#isOver || (this.wanted > 0 && this.#reached !== this.wanted),
      isLast: this.#isOver || !(this.#mover.skips ? this.#hasBegun : this.#reached === this.#due),
    };
  }

  async perform(turn: ActionCall): Promise<void> {
    const due = this.#due;
    this.#hasBegun = true;
    if (this.#reached !== due) {
      if (due > 0 || this.#mover.skips) this.#movedAt = performance.now();
      this.#isOver = !(await this.#mover.moveTo(due, turn));
      if (this.#isOver && due < this.wanted)
        throw new Error(`it was to go on at step ${this.wanted}, but now ends here.`);
      if (this.#isOver) return;
      this.#reached = due;
    }
    await turn.run(this.action.actions ?? [], this.#movedAt);
  }
}
