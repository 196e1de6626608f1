import { h, webLink } from '../../../dataset/report/view/dom.js';
import { figure } from '../../words.js';
import type { FailureView } from '../entry.js';

const AT_A_TIME = 30;

/** The message without what the heading and the last line say. */
function reasonOf({ url, message, folder }: FailureView): string {
  const lines = message.split('\n').filter((line) => !(folder && line.includes(folder)));
  const text = lines.join('\n');
  if (!url) return text;
  const brief = text.replace(` on ${url} `, ' ').replace(` read ${url}`, ' read it');
  return brief.startsWith(url) ? brief.slice(url.length).replace(/^:? /, '') : brief;
}

function article(view: FailureView, screenshotUrl: string): HTMLElement {
  const { kind, url, time, folder, screenshot } = view;
  const frame = h(screenshot ? 'a' : 'div', { className: 'frame' }, 'no screenshot');
  if (screenshot) {
    const image = h('img', { alt: 'The page as it failed', src: screenshotUrl });
    image.onload = () => Object.assign(frame, { href: screenshotUrl, target: '_blank' }).replaceChildren(image);
  }
  const clock = h('small', {}, ` ${new Date(time).toTimeString().slice(0, 8)} `);
  const heading = h(
    'p',
    { className: 'cut' },
    h('b', {}, kind),
    clock,
    webLink(url, url.replace(/^\w+:\/\//, '')) ?? url,
  );
  const drawn = kind === 'callback' && screenshot ? '. The screenshot is drawn from its HTML alone.' : '';
  const evidence = folder && h('small', {}, `Evidence: ${folder}${drawn}`);
  return h('article', {}, frame, h('div', {}, heading, h('pre', {}, reasonOf(view)), evidence));
}

/** Every failure, the latest first, with a search. `draw` takes those that are new or have changed. */
export function failuresPanel(screenshotUrl: (view: FailureView) => string) {
  const views: FailureView[] = [];
  let articles = new Map<FailureView, HTMLElement>();
  let limit = AT_A_TIME;
  let unlisted = 0;
  const note = h('small', {});
  const empty = h('p', { className: 'empty' });
  const list = h('div', { className: 'failures' });
  const kinds = h('select', { ariaLabel: 'Kind of failure' }, h('option', { value: '' }, 'All kinds'));
  const search = h('input', { type: 'search', placeholder: 'URL or reason', ariaLabel: 'Search the failures' });
  const filters = h('div', { className: 'filters' }, kinds, search);
  const more = h('button', { className: 'more' }, 'Show more');
  const element = h('section', { className: 'full', ariaLabel: 'Failures' }, h('h2', {}, 'Failures', note));
  element.append(filters, empty, list, more);

  function countKinds(): void {
    const counts = new Map<string, number>();
    for (const { kind } of views) counts.set(kind, (counts.get(kind) ?? 0) + 1);
    for (const option of [...kinds.options].slice(1)) if (!counts.has(option.value)) option.remove();
    for (const [value, count] of counts) {
      const option = [...kinds.options].find((one) => one.value === value) ?? kinds.appendChild(h('option', { value }));
      option.textContent = `${value} (${figure(count)})`;
    }
  }

  function show(): void {
    const words = search.value.trim().toLowerCase();
    const found = views.filter(
      ({ kind, url, message }) => [kind, ''].includes(kinds.value) && `${url} ${message}`.toLowerCase().includes(words),
    );
    const shown = found.slice(-limit).reverse();
    // The elements that are there stay, so that no screenshot loads twice and no selection is lost.
    const next = new Map(shown.map((view) => [view, articles.get(view) ?? article(view, screenshotUrl(view))]));
    for (const [view, old] of articles) if (!next.has(view)) old.remove();
    articles = next;
    for (const [at, one] of [...next.values()].entries())
      if (list.children[at] !== one) list.insertBefore(one, list.children[at] ?? null);
    const rest = unlisted > 0 ? `; ${figure(unlisted)} more were too many to list` : '';
    note.textContent = views.length > 0 ? `${figure(shown.length)} of ${figure(found.length)}${rest}` : '';
    empty.textContent = views.length > 0 ? 'No failure matches.' : 'Nothing has failed in this run.';
    filters.hidden = views.length === 0;
    more.hidden = shown.length === found.length;
  }

  filters.oninput = () => {
    limit = AT_A_TIME;
    show();
  };
  more.onclick = () => {
    limit *= 2;
    show();
  };
  show();
  return {
    element,
    draw(news: { failures: FailureView[]; unlisted: number }): void {
      if (news.failures.length === 0 && news.unlisted === unlisted) return;
      unlisted = news.unlisted;
      for (const view of news.failures)
        if (views[view.id]?.time !== view.time || views[view.id]?.kind !== view.kind) views[view.id] = view;
      countKinds();
      show();
    },
  };
}
