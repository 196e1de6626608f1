import { redactUrl } from '../core/errors.js';
import type { Runtime } from '../core/runtime.js';

const NAMED = 5;

/** Names, in the summary, the start requests that were dropped as duplicates. */
export class StartDuplicates {
  readonly #named: string[] = [];
  #count = 0;

  constructor(private readonly runtime: Runtime) {}

  /** `page` is where its redirects ended, if that is what made it one. */
  note(url: string, page?: string): void {
    const short = (text: string): string => redactUrl(text).slice(0, 200);
    if (this.#count++ < NAMED) this.#named.push(page ? `${short(url)} (ends at ${short(page)})` : short(url));
    const more = this.#count > NAMED ? ` and ${this.#count - NAMED} more` : '';
    const anchors = this.#named.some((name) => /#[^/!]/.test(name));
    this.runtime.note(
      'start duplicates',
      `Start requests dropped as duplicates: ${this.#named.join(', ')}${more}. ` +
        (anchors ? 'A fragment counts only if it starts with / or !. ' : '') +
        'To keep one, give it dedupe: false.',
    );
  }
}
