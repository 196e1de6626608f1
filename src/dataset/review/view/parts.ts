import { type Child, h } from '../../report/view/dom.js';
import type { Card } from '../api.js';

/** A region of the page: its element, and what brings that up to date. */
export interface Part {
  element: HTMLElement;
  update(): void;
}

const REASONS: Record<string, string> = {
  quota: 'its label is full',
  duplicate: 'a copy is kept',
  excluded: 'excluded',
  area: 'the subject is too small',
  pending: 'waits for "dataset judge"',
};

export const toneOf = ({ reason, reviewed }: Card): string =>
  `${reason ? 'dropped' : 'kept'}${reviewed ? ' reviewed' : ''}`;

/** A card's verdict in a few words. */
export function verdictOf({ label, reason, reviewed }: Card): string {
  if (reason === undefined) return `${reviewed ? '✓ ' : ''}${label ?? 'kept'}`;
  if (reviewed && (reason === 'pruned' || reason === 'label')) return '✕ dropped';
  return reason === 'label' ? `not ${label}` : (REASONS[reason] ?? reason);
}

/** A button that names its key. */
export function button(text: Child, key: string, onclick: () => void, className = ''): HTMLButtonElement {
  const hint = key !== '' && h('kbd', { ariaHidden: 'true' }, key);
  return h('button', { type: 'button', className, onclick, ariaKeyShortcuts: key || null }, text, hint);
}

/** Returns a function that rebuilds `parent`'s children only when its input has changed, so that a click or a focus on one is not lost. */
export function filler<Input>(parent: HTMLElement, build: (input: Input) => Child[]): (input: Input) => void {
  let last: string | undefined;
  return (input) => {
    const key = JSON.stringify([input]);
    if (key !== last) parent.replaceChildren(...build(input).filter((child) => child !== false && child !== undefined));
    last = key;
  };
}
