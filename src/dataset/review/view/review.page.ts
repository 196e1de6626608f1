import { h } from '../../report/view/dom.js';
import { grid } from './grid.js';
import { header } from './header.js';
import { stage } from './stage.js';
import { State } from './state.js';

const POLL_INTERVAL = 1500;

const state = new State(render);
const [top, large, tiles] = [header(state), stage(state), grid(state)];
const alert = h('p', { role: 'alert' });
const main = h('main', {}, large.element, tiles.element);
const hints = Object.entries({
  '← ↑ ↓ →': 'move',
  Space: 'select',
  Shift: 'select a range',
  A: 'select all',
  Esc: 'select none',
});
const footer = h('footer', {}, ...hints.map(([key, text]) => h('span', {}, h('kbd', {}, key), text)));

function render(): void {
  for (const part of [top, large, tiles]) part.update();
  alert.textContent = state.failure || state.outage;
  alert.hidden = alert.textContent === '';
  main.ariaBusy = String(state.loading);
}

function actionOf({ key, shiftKey, ctrlKey, metaKey, altKey, repeat }: KeyboardEvent): (() => void) | undefined {
  const name = key.toLowerCase();
  if (altKey || ((ctrlKey || metaKey) && (shiftKey || !['z', 'a'].includes(name)))) return undefined;
  const step = { arrowleft: -1, arrowright: 1, arrowup: -tiles.columns(), arrowdown: tiles.columns() }[name];
  if (step) return () => state.moveTo(state.current + step, shiftKey);
  // A key that is held down must not decide on images that nobody has seen.
  if (repeat) return undefined;
  const label = /^[1-9]$/.test(key) && state.summary?.labels[Number(key) - 1]?.name;
  if (label) return () => state.keep(label);
  return {
    k: () => state.keep(),
    d: () => state.drop(),
    l: () => large.nameLabel(),
    r: () => state.acceptRest(),
    z: () => state.undo(),
    n: () => state.turnPage(1),
    p: () => state.turnPage(-1),
    a: () => state.select(state.cards),
    ' ': () => state.toggle(),
    escape: () => state.select([]),
  }[name];
}

document.addEventListener('keydown', (event) => {
  const target = event.target as HTMLElement;
  if (event.key === 'Escape') target.blur();
  if (target.matches('input, select') || (event.key === ' ' && target.matches('button'))) return;
  const action = actionOf(event);
  if (action) event.preventDefault();
  action?.();
});
// A clicked button that kept the focus would take the next Space for itself.
document.addEventListener('click', ({ target, detail }) => detail > 0 && (target as Element).closest('button')?.blur());
addEventListener('beforeunload', (event) => state.unsaved > 0 && event.preventDefault());

async function poll(): Promise<void> {
  if (!document.hidden) await state.poll();
  setTimeout(poll, POLL_INTERVAL);
}

document.body.append(top.element, alert, main, footer);
state.open();
setTimeout(poll, POLL_INTERVAL);
