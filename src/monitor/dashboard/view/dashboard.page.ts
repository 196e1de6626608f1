import { h } from '../../../dataset/report/view/dom.js';
import { failuresPanel } from '../../failures/view/panel.js';
import { duration } from '../../words.js';
import type { State } from '../state.js';
import { change, follow, withToken } from './api.js';
import { charts } from './charts.js';
import { controls } from './controls.js';
import { imagesPanel, queuePanel, tabsPanel } from './panels.js';

const name = h('h1', {}, 'render-crawl');
const status = h('span', { role: 'status' });
const clock = h('small', {});
const range = h(
  'select',
  { ariaLabel: 'The span of the charts' },
  h('option', {}, 'Last 2 minutes'),
  h('option', {}, 'Whole crawl'),
);
const ending = h('p', { className: 'notice', hidden: true });
const outages = h('p', { className: 'notice outage', hidden: true });
const refusal = h('p', { className: 'notice', role: 'alert', hidden: true });
const rows = [
  [tabsPanel(), queuePanel()],
  [imagesPanel('kept', 'Kept images'), imagesPanel('dropped', 'Dropped images')],
  [failuresPanel(({ id }) => withToken(`/screenshots/${id}`))],
];
const steering = controls(async (changes) => {
  try {
    const state = await change(changes);
    // The crawl's last state can arrive ahead of this answer.
    if (!latest?.ending) draw(state);
    tell(refusal, '');
    return true;
  } catch (error) {
    tell(refusal, (error as Error).message);
    return false;
  }
});
let latest: State | undefined;

function tell(notice: HTMLElement, text: string): void {
  notice.textContent = text;
  notice.hidden = text === '';
}

function showStatus(word: string): void {
  if (status.textContent !== word) Object.assign(status, { textContent: word, className: `status ${word}` });
  document.title = `${name.textContent}: ${word}`;
}

function draw(state: State): void {
  latest = state;
  name.textContent = state.name;
  showStatus(state.status);
  clock.textContent = duration(state.elapsedMs);
  tell(ending, state.ending?.join('\n') ?? '');
  const down = state.hosts.filter(({ outage }) => outage);
  const fate = { paused: 'paused until it answers again', 'given up': 'given up for this run' };
  tell(outages, down.map(({ host, outage = 'paused' }) => `${host} keeps failing, and is ${fate[outage]}.`).join('\n'));
  steering.draw(state);
  for (const chart of charts) chart.draw(state, range.selectedIndex === 0 ? state.recent : state.whole);
  for (const panels of rows) {
    for (const panel of panels) panel.draw(state);
    (panels[0]?.element.parentElement as HTMLElement).hidden = panels.every(({ element }) => element.hidden);
  }
}

range.onchange = () => latest && draw(latest);
steering.enable(false);
document.body.append(
  h('header', {}, name, status, clock, range, steering.pause, steering.stop),
  steering.form,
  refusal,
  outages,
  ending,
  ...[charts, ...rows].map((row) => h('div', { className: 'row' }, ...row.map(({ element }) => element))),
);
follow(draw, () => {
  showStatus('disconnected');
  steering.enable(false);
  tell(ending, 'The crawl does not answer. If it has ended, render-crawl runs shows how.');
});
