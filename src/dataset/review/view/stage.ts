import { type Child, h, webLink } from '../../report/view/dom.js';
import type { Card } from '../api.js';
import { imageUrl } from './client.js';
import { button, filler, type Part, toneOf, verdictOf } from './parts.js';
import type { State } from './state.js';

const percent = (share: number): string => `${100 * share}%`;

function figure({
  id,
  alt,
  width,
  height,
  objects,
  label,
}: Pick<Card, 'id' | 'alt' | 'width' | 'height' | 'objects' | 'label'>): Child[] {
  const boxes = objects
    .filter((object) => object.label === label)
    .map(({ box }) => {
      const [left, top, wide, high] = box.map(percent);
      return h('i', { style: `left:${left};top:${top};width:${wide};height:${high}` });
    });
  const image = h('img', { src: imageUrl(id, 'large'), alt, draggable: false });
  return [h('div', { className: 'figure', style: `--ratio:${width / height || 1}` }, image, ...boxes)];
}

function facts([card, threshold]: [Card, number | undefined]): Child[] {
  const { score, alt, width, height } = card;
  const meter =
    score !== null &&
    !card.reviewed &&
    h(
      'span',
      { className: `meter ${toneOf(card)}`, title: `The score for ${card.label}. It is kept from ${threshold}.` },
      h('i', { style: `width:${percent(score)}` }),
      threshold !== undefined && h('u', { style: `left:${percent(threshold)}` }),
    );
  return [
    h('b', { className: `verdict ${toneOf(card)}` }, verdictOf(card)),
    meter,
    meter && score.toFixed(2),
    h('span', { className: 'alt', title: alt }, alt),
    h('small', {}, `${width} × ${height}`),
    webLink(card.url, 'image'),
    webLink(card.pageUrl, 'page'),
  ];
}

/** The current image, large, with the buttons that decide on it or on the selection. */
export function stage(state: State): Part & { nameLabel(): void } {
  const frame = h('div', { className: 'frame' });
  const about = h('div', { className: 'facts' });
  const labels = h('div', { className: 'labels' });
  const [fillFrame, fillAbout] = [filler(frame, figure), filler(about, facts)];
  const known = h('datalist', { id: 'labels' });
  const fillKnown = filler<string[]>(known, (names) => names.map((value) => h('option', { value })));
  const fillLabels = filler<string[]>(labels, (names) =>
    names.slice(0, 9).map((name, index) => button(name, String(index + 1), () => state.keep(name))),
  );
  const other = h('input', { placeholder: 'Other (L)', ariaLabel: 'Another label', maxLength: 100 });
  other.setAttribute('list', known.id);
  const form = h('form', {}, other, known);
  form.onsubmit = (event) => {
    event.preventDefault();
    if (other.value.trim()) state.keep(other.value.trim());
    other.value = '';
    other.blur();
  };
  const [keepText, dropText] = [h('span', {}), h('span', {})];
  const actions = h(
    'div',
    { className: 'actions' },
    button(keepText, 'K', () => state.keep(), 'keep'),
    button(dropText, 'D', () => state.drop(), 'drop'),
    labels,
    form,
  );
  const element = h('section', { className: 'stage', ariaLabel: 'Current image' }, frame, about, actions);
  return {
    element,
    nameLabel: () => other.focus(),
    update() {
      const [card, next] = state.cards.slice(state.current);
      element.hidden = !card;
      if (!card) return;
      const { id, alt, width, height, objects, label } = card;
      const all = state.summary?.labels ?? [];
      fillFrame({ id, alt, width, height, objects, label });
      fillAbout([card, all.find(({ name }) => name === label)?.threshold]);
      for (const fill of [fillLabels, fillKnown]) fill(all.map(({ name }) => name));
      const count = state.selected.size;
      keepText.textContent = count > 0 ? `Keep ${count}` : label ? `Keep as ${label}` : 'Keep';
      dropText.textContent = count > 0 ? `Drop ${count}` : 'Drop';
      if (next) new Image().src = imageUrl(next.id, 'large');
    },
  };
}
