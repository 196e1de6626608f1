import type { ReportData } from '../data.js';
import { dropReasons } from './charts.js';
import { figure, h } from './dom.js';
import { sheetSection, type View } from './sheet.js';

/** About this many images are in the document at once, however many labels share them. */
const BUDGET = 600;

const data: ReportData = JSON.parse(document.getElementById('data')?.textContent ?? '');

const option = (value: string, text: string): HTMLElement => h('option', { value }, text);
const label = h(
  'select',
  { ariaLabel: 'Label', onchange: render, hidden: data.sheets.length < 2 },
  option('', 'All labels'),
  ...data.sheets.map((sheet, index) => option(String(index), sheet.label ?? 'No label')),
);
const mode = h(
  'select',
  { ariaLabel: 'Show', onchange: render },
  option('best', 'Highest score first'),
  option('worst', 'Lowest score first'),
);
const search = h('input', {
  type: 'search',
  placeholder: 'Alt text or page URL',
  ariaLabel: 'Search',
  oninput: render,
});
const main = h('main', {});

function render(): void {
  const query = search.value.trim().toLowerCase();
  const found = (text = ''): boolean => !query || text.toLowerCase().includes(query);
  const sheets = data.sheets.filter((_, index) => label.value === '' || label.value === String(index));
  const view: View = {
    data,
    pageSize: sheets.length === 1 ? 180 : Math.max(6, Math.min(36, Math.floor(BUDGET / sheets.length))),
    worstFirst: mode.value === 'worst',
    shows: ([, , , , alt, page]) => found(alt) || found(data.pages[page]),
  };
  main.replaceChildren(...sheets.map((sheet) => sheetSection(sheet, view)));
}

const totals = Object.entries({
  Kept: figure(data.sheets.reduce((sum, { kept }) => sum + kept.length, 0)),
  Dropped: figure(data.drops.reduce((sum, { count }) => sum + count, 0)),
  Labels: figure(data.sheets.filter((sheet) => sheet.label !== null).length),
  Size: data.bytes < 1e9 ? `${(data.bytes / 1e6).toFixed(1)} MB` : `${(data.bytes / 1e9).toFixed(1)} GB`,
});

document.title = `${data.name}: dataset report`;
render();
document.body.append(
  h(
    'header',
    {},
    h('div', {}, h('p', { className: 'kicker' }, 'render-crawl report'), h('h1', {}, data.name)),
    h('dl', {}, ...totals.map(([name, value]) => h('div', {}, h('dt', {}, name), h('dd', {}, value)))),
  ),
  h(
    'div',
    { className: 'tools' },
    label,
    mode,
    search,
    h('p', {}, 'To keep, drop or relabel images, run ', h('code', {}, 'render-crawl dataset review')),
  ),
  main,
  dropReasons(data.drops),
);
