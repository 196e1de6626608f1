import { h, webLink } from '../../../dataset/report/view/dom.js';
import { count, figure } from '../../words.js';
import type { ImageView, State } from '../state.js';
import { withToken } from './api.js';
import { megabytes } from './charts.js';

export interface Panel {
  element: HTMLElement;
  draw(state: State): void;
}

const imageUrl = (picture: number): string => withToken(`/pictures/${picture}`);
const wordFor = (reason: string): string => (reason === 'label' ? 'no label' : reason);
const short = (url: string): string => url.replace(/^https?:\/\//, '');

/** It shows only once it has loaded: the crawl may have let it go since. */
function showImage(frame: HTMLElement, picture: number | undefined, alt: string): void {
  if (!picture || frame.dataset.picture === String(picture)) return;
  frame.dataset.picture = String(picture);
  const image = h('img', { alt, src: imageUrl(picture) });
  image.onload = () => frame.replaceChildren(image);
}

function section(title: string, className: string, empty: string, list: HTMLElement) {
  const note = h('small', {});
  const element = h(
    'section',
    { className, ariaLabel: title },
    h('h2', {}, title, note),
    h('p', { className: 'empty' }, empty),
    list,
  );
  return { element, note };
}

/** Keeps the elements that are there already, so that no image loads twice and no selection is lost. */
function fill<View extends { id: number }>(
  list: HTMLElement,
  views: View[],
  make: (view: View) => HTMLElement,
): HTMLElement[] {
  const known = new Map([...list.children].map((child) => [child.getAttribute('data-id'), child as HTMLElement]));
  const elements = views.map((view) => known.get(String(view.id)) ?? make(view));
  for (const child of known.values()) if (!elements.includes(child)) child.remove();
  for (const [at, element] of elements.entries()) {
    element.dataset.id = String(views[at]?.id);
    if (list.children[at] !== element) list.insertBefore(element, list.children[at] ?? null);
  }
  return elements;
}

export function tabsPanel(): Panel {
  const list = h('div', { className: 'tabs' });
  const { element, note } = section('Tabs', 'wide', '', list);
  const make = (): HTMLElement =>
    h('figure', {}, h('div', { className: 'frame' }, 'no screenshot yet'), h('figcaption', {}));
  return {
    element,
    draw({ tabs }) {
      element.hidden = tabs.length === 0;
      note.textContent = `${tabs.filter(({ state }) => state === 'busy').length} of ${tabs.length} busy`;
      const figures = fill(list, tabs, make);
      for (const [at, { id, state, url, pages, memory, picture }] of tabs.entries()) {
        const [frame, caption] = (figures[at] as HTMLElement).children as unknown as [HTMLElement, HTMLElement];
        (figures[at] as HTMLElement).className = state;
        showImage(frame, picture, `Tab ${id + 1}`);
        const load = [count(pages, 'page'), ...(memory > 0 ? [megabytes(memory)] : [])].join(' · ');
        caption.replaceChildren(
          h('p', { className: 'cut' }, webLink(url, short(url)) ?? `Tab ${id + 1}`),
          h('b', {}, state),
          ' ',
          h('small', {}, load),
        );
      }
    },
  };
}

export function queuePanel(): Panel {
  const [waiting, active, rows] = [h('b', { className: 'big' }), h('small', {}), h('tbody', {})];
  const head = h('thead', {}, h('tr', {}, ...['Host', 'In flight', 'Delay'].map((text) => h('th', {}, text))));
  const element = h('section', { ariaLabel: 'Queue' }, h('h2', { style: 'margin: 0' }, 'Queue', active));
  element.append(
    h('p', {}, waiting, h('small', {}, 'waiting')),
    h('div', { className: 'hosts' }, h('table', {}, head, rows)),
  );
  const row = ({ host, active, delay, outage }: State['hosts'][number]): HTMLElement =>
    h(
      'tr',
      {},
      h('td', { className: 'cut', title: host }, host),
      h('td', {}, figure(active)),
      h('td', { className: outage ? 'outage' : '' }, outage ?? `${figure(Math.round(delay))} ms`),
    );
  return {
    element,
    draw({ queue, hosts }) {
      waiting.textContent = figure(queue.queued);
      active.textContent = `${figure(queue.active)} in flight${queue.held ? `, ${figure(queue.held)} held part-way` : ''}`;
      rows.replaceChildren(...hosts.map(row));
    },
  };
}

export function imagesPanel(kind: 'kept' | 'dropped', title: string): Panel {
  const list = h('div', { className: `tiles ${kind}` });
  const { element, note } = section(title, 'half', 'None yet.', list);
  const make = ({ url, picture, label, score, reason }: ImageView): HTMLElement => {
    const frame = Object.assign(webLink(url, '') ?? h('div', {}), { className: 'frame', textContent: 'no preview' });
    showImage(frame, picture, label ?? reason ?? 'An image');
    const [verdict, detail] = reason
      ? [wordFor(reason), reason === 'label' ? score : undefined]
      : [label ?? 'kept', score];
    const title = [reason, label, score?.toFixed(2)].filter(Boolean).join(' ');
    const caption = h('figcaption', { title }, h('b', {}, verdict), ' ', h('small', {}, detail?.toFixed(2)));
    return h('figure', {}, frame, caption);
  };
  return {
    element,
    draw(state) {
      const prefix = `images.${kind}.`;
      const parts = Object.entries(state.stats).filter(([name, value]) => name.startsWith(prefix) && value > 0);
      const largest = parts
        .sort(([, a], [, b]) => b - a)
        .map(([name, value]) => `${(kind === 'kept' ? String : wordFor)(name.slice(prefix.length))} ${figure(value)}`);
      element.hidden = !state.settings.labels;
      note.textContent = [`${figure(state.stats[`images.${kind}`] ?? 0)} in all`, ...largest.slice(0, 4)].join(' · ');
      fill(list, state[kind], make);
    },
  };
}
