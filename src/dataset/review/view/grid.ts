import { figure, h } from '../../report/view/dom.js';
import type { Card } from '../api.js';
import { imageUrl } from './client.js';
import { button, filler, type Part, toneOf, verdictOf } from './parts.js';
import type { State } from './state.js';

const ORDERS = {
  undecided: 'Least certain first',
  kept: 'Lowest score first',
  dropped: 'Nearest miss first',
  decided: 'Latest first',
};

/** One page of the listing, as tiles to pick from. */
export function grid(state: State): Part & { columns(): number } {
  const tiles = h('div', { className: 'tiles', role: 'listbox', ariaLabel: 'Images', ariaMultiSelectable: 'true' });
  const fillTiles = filler<Pick<Card, 'id' | 'alt'>[]>(tiles, (cards) => cards.map(tile));
  const [title, range, empty] = [h('h2', {}), h('small', {}), h('p', { className: 'empty' })];
  const reranked = h('small', {});
  const back = button('Previous', 'P', () => state.turnPage(-1));
  const next = button('Next', 'N', () => state.turnPage(1));
  const accept = button('Accept the rest', 'R', () => state.acceptRest());
  accept.title = 'Confirms the verdict shown on each image of this page that you have not decided on';
  let shown: Element | undefined;

  function tile({ id, alt }: Pick<Card, 'id' | 'alt'>, index: number): HTMLElement {
    const onclick = ({ target, shiftKey, ctrlKey, metaKey }: MouseEvent): void => {
      if (ctrlKey || metaKey || target === tick) state.toggle(index);
      else state.moveTo(index, shiftKey);
    };
    const tick = h('i', { className: 'tick', title: 'Select' });
    const image = h('img', { src: imageUrl(id, 'small'), alt: '', loading: 'lazy', draggable: false });
    return h('div', { role: 'option', ariaLabel: alt || id, onclick }, image, tick, h('b', {}), h('small', {}));
  }

  const top = h('div', { className: 'bar' }, title, range, back, next);
  const bottom = h('div', { className: 'bar' }, reranked, accept);
  return {
    element: h('section', { className: 'grid' }, top, empty, tiles, bottom),
    columns: () => getComputedStyle(tiles).gridTemplateColumns.split(' ').length,
    update() {
      const { cards, offset, total, view } = state;
      fillTiles(cards.map(({ id, alt }) => ({ id, alt })));
      for (const [index, card] of cards.entries()) {
        const element = tiles.children[index] as HTMLElement;
        const [, , verdict, score] = element.children as unknown as [Element, Element, Element, Element];
        element.className = `tile ${toneOf(card)}`;
        element.ariaSelected = String(state.selected.has(card.id));
        element.ariaCurrent = String(index === state.current);
        verdict.textContent = verdictOf(card);
        score.textContent = card.reviewed ? '' : (card.score?.toFixed(2) ?? '');
      }
      const current = tiles.children[state.current];
      // On a narrow screen the tiles lie below the large image, which is to stay in sight.
      if (current !== shown && tiles.scrollHeight > tiles.clientHeight) current?.scrollIntoView({ block: 'nearest' });
      shown = current;
      title.textContent = ORDERS[view];
      const last = Math.min(total, offset + cards.length);
      range.textContent = total > 0 ? `${figure(offset + 1)}–${figure(last)} of ${figure(total)}` : '';
      empty.textContent = state.loading
        ? 'Loading…'
        : view === 'undecided'
          ? 'Nothing is left to review.'
          : 'No images here.';
      empty.hidden = cards.length > 0;
      [back.disabled, next.disabled] = [offset === 0, !state.hasNext];
      accept.disabled = cards.every((card) => card.reviewed);
      const { kept = 0, dropped = 0 } = state.summary?.reranked ?? {};
      reranked.textContent =
        kept + dropped > 0 ? `Your answers also keep ${figure(kept)} and drop ${figure(dropped)} of the others.` : '';
    },
  };
}
