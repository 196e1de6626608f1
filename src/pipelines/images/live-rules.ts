import pLimit from 'p-limit';
import type { Table } from '../../core/runtime.js';
import type { ImageIndex } from '../../dataset/image-index.js';
import type { Judge } from '../../vision/judge.js';
import type { Rules } from '../../vision/options.js';

/** Every key is present, so that these replace a judge's rules whole. */
const rulesOf = ({ labels, exclude, minScore, topK }: Rules): Rules => ({ labels, exclude, minScore, topK });

/** The labels and thresholds in force. A change reaches each worker of a shared job that started with the same options. */
export class LiveRules {
  current: Rules;
  readonly #shared?: Table<Rules>;
  /** Changes are filed under the options that they were made to, so a job resumed with others obeys those. */
  readonly #origin: string;
  readonly #inTurn = pLimit(1);

  constructor(
    given: Rules,
    private readonly judge: Judge,
    private readonly index: ImageIndex,
    private readonly onChange: () => Promise<void>,
  ) {
    this.current = rulesOf(given);
    this.#origin = judge.key;
    if (index.job.shared) this.#shared = index.table('rules');
  }

  /** Replaces the rules that `change` names. If it throws, the old rules stand. */
  change(change: Rules): Promise<void> {
    return this.#inTurn(() =>
      this.index.lock('rules', async () => {
        await this.#read();
        await this.judge.setRules(change);
        this.current = { ...this.current, ...change };
        await this.onChange();
        await this.#shared?.set(this.#origin, this.current);
      }),
    );
  }

  /** Takes on what other workers have changed. */
  async catchUp(): Promise<void> {
    if (this.#shared) await this.#inTurn(() => this.#read());
  }

  async #read(): Promise<void> {
    const stored = await this.#shared?.get(this.#origin);
    if (!stored || JSON.stringify(rulesOf(stored)) === JSON.stringify(this.current)) return;
    await this.judge.setRules(rulesOf(stored), { accepted: true });
    this.current = rulesOf(stored);
    await this.onChange();
  }
}
