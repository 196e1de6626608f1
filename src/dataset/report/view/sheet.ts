import type { ReportData, Sheet, Tile } from '../data.js';
import { histogram } from './charts.js';
import { figure, h, webLink } from './dom.js';

export interface View {
  data: ReportData;
  /** Images on one page of a sheet. Only those are ever in the document. */
  pageSize: number;
  worstFirst: boolean;
  shows(image: Tile): boolean;
}

/** A thumbnail smaller than this is too coarse to judge by. */
const LEAST_THUMB = 100;

const fileUrl = (path: string): string => path.split('/').map(encodeURIComponent).join('/');

function tile([path, score, width, height, alt, page, id]: Tile, { data }: View, kept: boolean): HTMLElement {
  const image = h('img', { loading: 'lazy', decoding: 'async', alt });
  image.src = fileUrl(path);
  if (kept && data.thumbs) {
    const showFull = (): void => {
      Object.assign(image, { onload: null, onerror: null, src: fileUrl(path) });
    };
    image.onerror = showFull;
    image.onload = () => Math.max(image.naturalWidth, image.naturalHeight) < LEAST_THUMB && showFull();
    image.src = fileUrl(`thumbs/${data.thumbs}/${id ?? path.replace(/^.*\/|\.\w+$/g, '')}.jpg`);
  }
  const frame = h('a', { className: 'frame', href: fileUrl(path), target: '_blank', title: alt }, image);
  const caption = h(
    'figcaption',
    {},
    h('b', {}, score?.toFixed(2)),
    kept && `${width}×${height}`,
    webLink(data.pages[page], 'page'),
  );
  return h('figure', {}, frame, caption);
}

function paged(images: readonly Tile[], size: number, render: (image: Tile) => HTMLElement): HTMLElement[] {
  const last = Math.max(1, Math.ceil(images.length / size));
  const grid = h('div', { className: 'grid' });
  const number = h('input', { type: 'number', min: '1', max: String(last), ariaLabel: 'Page' });
  const [back, next] = [h('button', {}, 'Previous'), h('button', {}, 'Next')];
  function show(wanted: number): void {
    const page = Math.max(1, Math.min(last, Math.floor(wanted) || 1));
    number.valueAsNumber = page;
    [back.disabled, next.disabled] = [page === 1, page === last];
    grid.replaceChildren(...images.slice((page - 1) * size, page * size).map(render));
    if (grid.isConnected && grid.getBoundingClientRect().top < 0) grid.closest('section')?.scrollIntoView();
  }
  back.onclick = () => show(number.valueAsNumber - 1);
  next.onclick = () => show(number.valueAsNumber + 1);
  number.onchange = () => show(number.valueAsNumber);
  show(1);
  return last === 1 ? [grid] : [grid, h('p', { className: 'pager' }, back, number, `of ${figure(last)}`, next)];
}

/** One label: its histogram, its contact sheet and its near misses. */
export function sheetSection(sheet: Sheet, view: View): HTMLElement {
  const kept = sheet.kept.filter(view.shows);
  const misses = sheet.misses.filter(view.shows);
  if (view.worstFirst) kept.reverse();
  const rule = sheet.threshold === undefined ? '' : ` · threshold ${sheet.threshold.toFixed(2)}`;
  const about = h('p', {}, `${figure(sheet.kept.length)} kept${rule}`);
  const shown = kept.length < sheet.kept.length ? `Kept: ${figure(kept.length)} shown` : 'Kept';
  const keptPart = paged(kept, view.pageSize, (image) => tile(image, view, true));
  const missPart = paged(misses, Math.ceil(view.pageSize / 3), (image) => tile(image, view, false));
  return h(
    'section',
    { ariaLabel: sheet.label ?? 'No label' },
    h('div', {}, h('h2', {}, sheet.label ?? 'No label'), about, histogram(sheet)),
    h(
      'div',
      { className: 'sheets' },
      h('div', { className: 'keeps' }, h('h3', {}, shown), ...keptPart),
      misses.length > 0 && h('div', { className: 'misses' }, h('h3', {}, 'Dropped, nearest misses first'), ...missPart),
    ),
  );
}
