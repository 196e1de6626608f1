import { h } from '../../../dataset/report/view/dom.js';
import type { FailuresPage } from '../entry.js';
import { failuresPanel } from './panel.js';

const page: FailuresPage = JSON.parse(document.getElementById('data')?.textContent ?? '');
const panel = failuresPanel(({ screenshot = '' }) => screenshot);
document.title = `${page.name}: failures`;
document.body.append(
  h(
    'header',
    {},
    h('h1', {}, page.name),
    h('small', {}, `The run that ended at ${new Date(page.time).toLocaleString()}`),
  ),
  h('p', { className: 'notice' }, page.headline),
  panel.element,
);
panel.draw(page);
