import { figure, h } from '../../report/view/dom.js';
import { type Summary, VIEWS } from '../api.js';
import { button, filler, type Part } from './parts.js';
import type { State } from './state.js';

const TITLES = { undecided: 'To review', kept: 'Kept', dropped: 'Dropped', decided: 'Decided' };

/** The dataset's name, the views with their counts, the label filter and undo. */
export function header(state: State): Part {
  const name = h('h1', {});
  const tabs = VIEWS.map((view) => {
    const count = h('small', {});
    return { view, count, tab: h('button', { onclick: () => state.open({ view }) }, TITLES[view], ' ', count) };
  });
  const filter = h('select', { ariaLabel: 'Label' });
  filter.onchange = () => {
    filter.blur();
    state.open({ label: filter.value });
  };
  const fillFilter = filler<Summary['labels']>(filter, (labels) => [
    h('option', { value: '' }, 'All labels'),
    ...labels.map(({ name, kept }) => h('option', { value: name }, `${name} (${figure(kept)} kept)`)),
  ]);
  const notice = h('p', { role: 'status' });
  const undo = button('Undo', 'Z', () => state.undo());
  const nav = h('nav', {}, ...tabs.map(({ tab }) => tab));
  return {
    element: h('header', {}, name, nav, filter, notice, undo),
    update() {
      const { summary, unsaved } = state;
      if (!summary) return;
      name.textContent = summary.name;
      document.title = `${summary.name}: review`;
      for (const { view, count, tab } of tabs) {
        count.textContent = figure(summary.counts[view]);
        tab.ariaPressed = String(view === state.view);
      }
      fillFilter(summary.labels);
      filter.value = state.label;
      filter.hidden = summary.labels.length < 2;
      notice.textContent = unsaved > 0 ? 'Saving…' : state.notice;
      undo.disabled = !summary.canUndo && unsaved === 0;
    },
  };
}
