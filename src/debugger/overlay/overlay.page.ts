import { h } from '../../dataset/report/view/dom.js';
import { OVERLAY } from '../../download/injected/dom.js';
import type { Command, Panel, View } from './panel.js';
import { STYLE } from './style.js';

const OWN_EVENTS = 'keydown keyup keypress input paste pointerdown pointerup mousedown mouseup click focusin';

// No markup is parsed and no style element made, since a page's CSP may forbid both.
function createPanel(): Panel {
  const host = document.createElement('render-crawl-overlay');
  host.setAttribute(OVERLAY, '');
  host.popover = 'manual';
  // Playwright's selectors reach into an open root, and a spider's would match the overlay's text and buttons.
  const root = host.attachShadow({ mode: 'closed' });
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLE);
  root.adoptedStyleSheets = [sheet];
  for (const name of OWN_EVENTS.split(' ')) host.addEventListener(name, (event) => event.stopPropagation());

  const [boxes, title, steps, buttons] = [h('div', {}), h('span', {}), h('ol', {}), h('nav', {})];
  const [url, found] = [h('p', { className: 'url' }), h('p', { className: 'found' })];
  const field = h('input', { spellcheck: false });
  const label = h('label', { hidden: true }, 'Try a selector', field);
  const move = h('button', { title: 'Move to the other side', onclick: () => card.classList.toggle('left') }, '⇄');
  const card = h('section', {}, h('header', {}, title, move), url, steps, label, found, buttons);
  root.append(boxes, card);

  let queue: Command[] = [];
  let wake = (): void => {};
  const send = (name: string, { isTrusted }: Event): void => {
    if (!isTrusted) return;
    queue = [...queue.filter((one) => one.name !== 'try'), { name, selector: field.value }].slice(-10);
    wake();
  };
  field.oninput = (event) => send('try', event);
  field.addEventListener('keydown', (event) => event.key === 'Enter' && send('retry', event));

  let outlined: Element[] = [];
  const placeBoxes = (): void => {
    const rects = outlined.map((element) => element.getBoundingClientRect()).filter(({ width }) => width > 0);
    boxes.replaceChildren(
      ...rects.map(({ left, top, width, height }) => {
        const box = h('div', { className: 'box' });
        box.style.cssText = `left:${left}px;top:${top}px;width:${width}px;height:${height}px`;
        return box;
      }),
    );
  };
  for (const name of ['scroll', 'resize']) addEventListener(name, placeBoxes, { capture: true, passive: true });

  const mount = (interactive: boolean): void => {
    // All that lies outside a modal dialog is inert.
    const modal = interactive ? [...document.querySelectorAll('dialog:modal')].at(-1) : undefined;
    const parent = modal ?? document.documentElement;
    if (host.parentNode !== parent) parent.append(host);
    if (!host.matches(':popover-open')) host.showPopover();
  };
  card.hidden = true;

  return {
    draw(view: View) {
      mount(view.buttons.length > 0);
      card.hidden = false;
      card.className = `${view.state}${(card.className ? card.classList.contains('left') : view.left) ? ' left' : ''}`;
      title.textContent = view.title;
      url.textContent = view.url;
      steps.hidden = view.steps.length === 0;
      steps.replaceChildren(
        ...view.steps.map(({ text, mark, time = '', error }) =>
          h('li', { className: mark }, h('span', {}, text), h('time', {}, time), error ? h('p', {}, error) : ''),
        ),
      );
      const current = [...steps.querySelectorAll<HTMLElement>('li:not(.waiting)')].at(-1);
      if (current) steps.scrollTop = current.offsetTop + current.offsetHeight - steps.clientHeight;

      const opening = view.tryout && label.hidden;
      label.hidden = !view.tryout;
      found.hidden = !view.tryout?.lines.length;
      found.textContent = view.tryout?.lines.join('\n') ?? '';
      if (view.tryout && (opening || !view.tryout.typedHere)) field.value = view.tryout.selector;
      // A button that is replaced between the press and the release loses its click.
      if (buttons.textContent !== view.buttons.map((button) => button.label).join('')) {
        buttons.replaceChildren(
          ...view.buttons.map(({ name, label }) => h('button', { name, onclick: (event) => send(name, event) }, label)),
        );
      }
      buttons.hidden = view.buttons.length === 0;
      if (buttons.hidden) queue = [];
    },

    outline(elements) {
      outlined = elements;
      if (elements.length > 0 && !host.isConnected) mount(false);
      placeBoxes();
    },

    async next() {
      while (queue.length === 0) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      return queue.shift() as Command;
    },

    remove: () => host.remove(),
  };
}

// The crawler wraps this bundle in a function that takes `give`, so the page has no name by which to reach the panel.
declare const give: (panel: Panel) => void;
give(createPanel());
