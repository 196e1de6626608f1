import { BINS, type Drop, type Sheet } from '../data.js';
import { figure, h, webLink } from './dom.js';

const REASONS = new Map([
  ['label', 'matches no label'],
  ['excluded', 'matches an excluded label'],
  ['text', 'fails the text filter'],
  ['pruned', 'dropped by a person'],
]);

/** Heights go by the square root: the many images that score nothing would flatten every other bar. */
export function histogram({ histogram: { kept, dropped }, threshold }: Sheet): HTMLElement | undefined {
  const totals = kept.map((count, bin) => count + (dropped[bin] ?? 0));
  const most = Math.max(...totals);
  if (most === 0) return undefined;
  const bins = totals.map((total, bin) => {
    const [yes, no] = [kept[bin] ?? 0, dropped[bin] ?? 0];
    const part = (count: number, className: string): HTMLElement | false =>
      count > 0 && h('i', { className, style: `height:max(1px,${(100 * Math.sqrt(total / most) * count) / total}%)` });
    const range = `${(bin / BINS).toFixed(2)} to ${((bin + 1) / BINS).toFixed(2)}`;
    const title = `${range}: ${figure(yes)} kept, ${figure(no)} dropped`;
    return h('div', { className: 'bin', title }, part(no, 'dropped'), part(yes, 'kept'));
  });
  const line = threshold !== undefined && h('div', { className: 'threshold', style: `left:${threshold * 100}%` });
  const key = h('span', {}, h('i', {}), 'dropped', h('i', { className: 'kept' }), 'kept');
  return h(
    'div',
    {},
    h('div', { className: 'bins', role: 'img', ariaLabel: 'Histogram of scores' }, ...bins, line),
    h('p', { className: 'legend' }, h('span', {}, '0'), key, h('span', {}, '1')),
  );
}

export function dropReasons(drops: readonly Drop[]): HTMLElement {
  const most = drops[0]?.count ?? 1;
  const rows = drops.map(({ reason, count, examples }) =>
    h(
      'details',
      {},
      h(
        'summary',
        {},
        h('span', {}, REASONS.get(reason) ?? reason),
        h('b', {}, figure(count)),
        h('i', { style: `width:${(100 * count) / most}%` }),
      ),
      h(
        'ul',
        {},
        ...examples.map(([url, why]) => h('li', {}, webLink(url, url.slice(0, 200)) ?? url, why && ` – ${why}`)),
        count > examples.length && h('li', {}, `and ${figure(count - examples.length)} more in rejected.jsonl`),
      ),
    ),
  );
  return h(
    'section',
    { id: 'dropped' },
    h('div', {}, h('h2', {}, 'Dropped'), h('p', {}, rows.length > 0 ? 'Open a reason for examples.' : 'Nothing.')),
    h('div', {}, ...rows),
  );
}
