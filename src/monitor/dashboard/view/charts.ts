import { h } from '../../../dataset/report/view/dom.js';
import { count, duration, figure } from '../../words.js';
import type { Sample, State } from '../state.js';

const SVG = 'http://www.w3.org/2000/svg';
/** A rate is taken over this many samples, so that a slow crawl draws a line and not a comb. */
const SMOOTHING = 5;
const MEMORY = 4;

export const megabytes = (bytes: number): string => `${figure(Math.round(bytes / 2 ** 20))} MB`;
const perSecond = (rate: number): string => `${rate < 100 ? rate.toFixed(1) : figure(Math.round(rate))}/s`;

function pointsOf(samples: Sample[], column: 1 | 2 | 3 | 4): [ms: number, value: number][] {
  return samples.map((sample, at) => {
    const earlier = samples[Math.max(0, at - SMOOTHING)] as Sample;
    const rate = ((sample[column] - earlier[column]) * 1000) / Math.max(1000, sample[0] - earlier[0]);
    return [sample[0], column === MEMORY ? sample[column] : Math.max(0, rate)];
  });
}

function chart(title: string, colour: string, column: 1 | 2 | 3 | 4, aside: (state: State) => string) {
  const [note, total, now, span, peak] = [
    h('small', {}),
    h('b', { className: 'big' }),
    h('span', {}),
    h('small', {}),
    h('small', {}),
  ];
  const [svg, area, line] = [
    document.createElementNS(SVG, 'svg'),
    document.createElementNS(SVG, 'path'),
    document.createElementNS(SVG, 'path'),
  ];
  svg.setAttribute('viewBox', '0 0 100 100');
  svg.setAttribute('preserveAspectRatio', 'none');
  area.classList.add('area');
  line.classList.add('line');
  svg.append(area, line);
  const heading = h('h2', { style: 'color: var(--ink)' }, title, note);
  const element = h('section', { className: 'chart', ariaLabel: title, style: `color: var(--${colour})` });
  element.append(heading, h('p', {}, total, now), svg, h('p', { className: 'axis' }, span, peak));

  const draw = (state: State, samples: Sample[]): void => {
    const points = pointsOf(samples, column);
    const [[from] = [0], [to] = [0]] = [points[0], points.at(-1)];
    const top = Math.max(0, ...points.map(([, value]) => value));
    const path = points.map(
      ([ms, value]) => `${(100 * (ms - from)) / (to - from || 1)},${100 - (92 * value) / (top || 1)}`,
    );
    line.setAttribute('d', `M${path.join('L')}`);
    area.setAttribute('d', `M0,100L${path.join('L')}V100Z`);
    const latest = pointsOf(state.recent, column).at(-1)?.[1] ?? 0;
    const counter = state.stats[['pages', 'items', 'failed'][column - 1] ?? ''] ?? 0;
    total.textContent = column === MEMORY ? megabytes(latest) : figure(counter);
    now.textContent = column === MEMORY || state.ending || state.status === 'paused' ? '' : perSecond(latest);
    note.textContent = aside(state);
    span.textContent = `last ${duration(to - from).replace(/\.\d s| 0 s/, (part) => (part === ' 0 s' ? '' : ' s'))}`;
    peak.textContent = `peak ${(column === MEMORY ? megabytes : perSecond)(top)}`;
  };
  return { element, draw };
}

export const charts = [
  chart('Pages', 'blue', 1, ({ stats }) => `${figure((stats.retries ?? 0) + (stats['actions.retried'] ?? 0))} retried`),
  chart('Items', 'green', 2, ({ stats }) => `${figure(stats['items.dropped'] ?? 0)} dropped`),
  chart('Failed requests', 'red', 3, ({ stats }) => count(stats.errors ?? 0, 'error')),
  chart('Memory', 'violet', MEMORY, () => 'without the browser'),
];
