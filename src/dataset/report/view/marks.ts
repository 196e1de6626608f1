import { MARKS_FILE, MARKS_VERSION } from '../data.js';
import { figure, h } from './dom.js';

/** The pictures marked as wrong, and the bar that saves them. They outlast a reload where the browser allows storage. */
export class Marks {
  readonly #key = `render-crawl marks ${location.pathname}`;
  readonly #paths = new Set<string>();
  readonly #count = h('b', { role: 'status' });
  readonly bar: HTMLElement;

  /** `kept` leaves out the marks of pictures that have been pruned since. A path in `ids` is saved as its id. */
  constructor(
    kept: ReadonlySet<string>,
    readonly ids: ReadonlyMap<string, string>,
    onClear: () => void,
  ) {
    try {
      for (const path of JSON.parse(localStorage.getItem(this.#key) ?? '[]')) if (kept.has(path)) this.#paths.add(path);
    } catch {}
    const clear = (): void => {
      if (!confirm('Clear all marks?')) return;
      this.#paths.clear();
      this.#changed();
      onClear();
    };
    this.bar = h(
      'div',
      { className: 'marks' },
      this.#count,
      h('button', { className: 'save', onclick: () => this.#save() }, 'Save marks'),
      h('span', {}, 'then run ', h('code', {}, `render-crawl dataset prune <store> ${MARKS_FILE}`)),
      h('button', { onclick: clear }, 'Clear'),
    );
    this.#changed();
  }

  has(path: string): boolean {
    return this.#paths.has(path);
  }

  toggle(path: string): void {
    if (!this.#paths.delete(path)) this.#paths.add(path);
    this.#changed();
  }

  #changed(): void {
    this.#count.textContent = `${figure(this.#paths.size)} marked wrong`;
    this.bar.hidden = this.#paths.size === 0;
    try {
      localStorage.setItem(this.#key, JSON.stringify([...this.#paths]));
    } catch {}
  }

  #save(): void {
    const marked = [...this.#paths].map((path) => this.ids.get(path) ?? path);
    const lines = [`# render-crawl marks, format ${MARKS_VERSION}`, ...marked, ''];
    const href = URL.createObjectURL(new Blob([lines.join('\n')], { type: 'text/plain' }));
    h('a', { href, download: MARKS_FILE }).click();
  }
}
