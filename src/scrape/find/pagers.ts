// Finds the controls that may bring more of a list. Only these are ever clicked.
import type { Element } from 'domhandler';
import { isWebUrl, withoutAnchor } from '../../select/links.js';
import { findAll, rawText } from '../../select/nodes.js';
import type { List } from '../plan.js';
import { classesOf, cssString, idOf, marksOf, namesOf, tagOf, wordsOf } from './classes.js';
import { isConsent } from './regions.js';
import { pathTo, scopesOf, selectAll } from './selectors.js';
import { ancestorsOf, commonAncestor, holds, lineOf, nextElement, pageOf, partsOf, textOf } from './tree.js';

export interface Pager {
  /** What its words say: that it turns the page, or adds to it. */
  kind: 'next' | 'more';
  /** Where it is a link: the URL, and the query that finds it on any page. */
  link?: { url: string; query: string };
  /** For a click. There is none where that would submit a form. */
  selector?: string;
}

const NEXT =
  /^(go to |show |view )?(the )?(next|older|weiter|nächste|vorwärts|suivante?|page suivante|siguiente|página siguiente|successiv[ao]|avanti|próxim[ao]|seguinte|volgende|nästa|næste|neste|następna|dalej|další|далее|следующая|вперед|sonraki|次へ|次のページ|次|下一页|下一頁|다음)( \d+)?( (page|results?|posts?|entries|items|rows|seite|página|pagina|страница))?$/u;
const MORE =
  /^(more( (results|items|posts|stories|products))?|(load|show|see|view|fetch|get) (\d+ )?(more|older|next)( [\p{L}\d]+){0,4}|mehr (laden|anzeigen)|weitere( \p{L}+)? (laden|anzeigen)|(voir|afficher|charger) plus( \p{L}+){0,2}|(ver|cargar|mostrar|carregar) (más|mais)|(carica|mostra) altr[io]|meer (laden|tonen)|показать ещ[её]|もっと見る|加载更多|더 ?보기)$/u;
/** What else has a "next" or a "more": by the control's own words, and by those of the box around it. */
const OTHER = /\b(prev|previous|last|slides?|month|year|step|jump|filters?|details|info|information|about|options)\b/;
const OTHER_BOX = /\b(slider|carousel|calendar|date ?picker|wizard|filters?|facets?)\b/;
const ARROW = /\b(chevron|arrow|angle|caret) (right|forward)\b|\bright (chevron|arrow|angle)\b|\bnavigate next\b/;
const PAGING = /\b(pagination|pager|paginator|paging|paginate|pages)\b/;
const CURRENT = /(^|[-_])(active|current|selected)$/i;

const isControl = ({ name, attribs }: Element): boolean =>
  /^(a|button)$/.test(name) ||
  /^(button|link)$/.test(attribs.role ?? '') ||
  (name === 'input' && /^(button|submit)$/.test(attribs.type ?? ''));
const inside = (element: Element): Element[] => findAll(element, () => true);

/** The control, and what wraps it alone. */
function wrapping(control: Element): Element[] {
  const [parent] = ancestorsOf(control);
  return parent && partsOf(parent).length === 1 && parent.name !== 'body' ? [control, parent] : [control];
}

const isDisabled = (control: Element): boolean =>
  wrapping(control).some(
    (one) =>
      ('disabled' in one.attribs && one.attribs.disabled !== 'false') ||
      one.attribs['aria-disabled'] === 'true' ||
      classesOf(one).some((name) => /^[^:]*disabled$/i.test(name)),
  );

function submitsForm(control: Element): boolean {
  const { name, attribs } = control;
  const isSubmit = (name === 'button' && !/^(button|reset)$/i.test(attribs.type ?? '')) || attribs.type === 'submit';
  const inForm = 'form' in attribs || ancestorsOf(control).some((one) => /^(nested-)?form$/.test(one.name));
  return (isSubmit && inForm) || /PostBack|submit\(/i.test(`${attribs.href} ${attribs.onclick}`);
}

/** How sure it is that a control is a pager, from 0. */
function judge(control: Element): { kind: Pager['kind']; sureness: number } {
  const parts = [...wrapping(control), ...inside(control)];
  const text = textOf(control) || (control.attribs.value ?? '');
  const labels = [
    text,
    ...parts.flatMap((one) => [
      one.attribs['aria-label'],
      one.attribs.title,
      one.attribs.alt,
      one.name === 'title' ? rawText(one) : '',
    ]),
  ]
    .map((label) => wordsOf(label ?? '').join(' '))
    .filter(Boolean);
  const names = parts.map((one) => `${namesOf(one)} ${wordsOf(one.attribs['data-icon'] ?? '').join(' ')}`).join(' ');
  const isAmongPages = lineOf(control)
    .slice(0, 5)
    .some((one) => PAGING.test(`${namesOf(one)} ${one.attribs['aria-label']?.toLowerCase()}`));
  const isInOtherBox = !isAmongPages && OTHER_BOX.test(lineOf(control).slice(0, 3).map(namesOf).join(' '));
  const isSaid = labels.some((label) => NEXT.test(label) || MORE.test(label));
  const isOther =
    isInOtherBox || 'aria-expanded' in control.attribs || OTHER.test([...labels, isSaid ? '' : names].join(' '));
  const isWordless = !/[\p{L}\d]/u.test(text);
  const next = (sureness: number) => ({ kind: 'next' as const, sureness });
  if (isOther) return next(0);
  if (
    labels.some((label) => MORE.test(label) && (label !== 'more' || /\p{L}/u.test(text))) ||
    /\b(load|show) ?more\b/.test(names)
  )
    return { kind: 'more', sureness: labels.includes('more') ? 2 : 4 };
  if (/\bnext\b/.test(control.attribs.rel ?? '') || labels.some((label) => NEXT.test(label))) return next(5);
  if (/\bnext\b/.test(names) && (isWordless || isAmongPages)) return next(4);
  if (/^[›>→❯⟩▶▸]$/.test(text)) return next(3);
  if (isWordless && isAmongPages && ARROW.test(names) && !/double/.test(names)) return next(3);
  // Beside another arrow, this one leads to the last page.
  return next(/^(»|>>)$/.test(text) ? 1 : 0);
}

/** Selectors that say what a control is, so that they find it on each page. */
function namesFor(control: Element): string[] {
  const tag = tagOf(control);
  const isTelling = (css: string): boolean => /next|more|older|right|forward/i.test(css);
  const own = (one: Element): string[] => [
    ...['rel', 'aria-label', 'title', 'alt', 'value'].flatMap((name) => {
      const value = one.attribs[name];
      if (!value || value.length > 60 || (name === 'rel' && !/\bnext\b/.test(value))) return [];
      const [start = ''] = value.split(/[\s(,]*\d/);
      return start ? `${one === control ? tag : ''}[${name}${start === value ? '' : '^'}=${cssString(start)}]` : [];
    }),
    ...[...idOf(one), ...marksOf(one).map(({ css }) => css)].filter(isTelling),
  ];
  return [
    ...own(control),
    ...wrapping(control)
      .slice(1)
      .flatMap(own)
      .map((css) => `${css} > ${tag}`),
    ...inside(control)
      .flatMap(own)
      .map((css) => `${tag}:has(${css})`),
  ];
}

/** `isRight` says which other matches do no harm, such as the same pager under the list. */
function selectorsFor(
  control: Element,
  names: string[],
  isRight: (other: Element) => boolean,
): { css: string; text: string } {
  const page = pageOf(control);
  const scopes = scopesOf(ancestorsOf(control));
  const scoped = (list: string[]): string[] => [
    ...list,
    ...scopes.flatMap((scope) => list.map((css) => `${scope} ${css}`)),
  ];
  const fits = (found: Element[]): boolean =>
    found.some((one) => holds(one, control)) && found.every((one) => holds(one, control) || isRight(one));
  const byName = scoped(names).find((css) => fits(selectAll(page, css)));
  if (byName) return { css: byName, text: '' };
  // A count, as in "Load more (40 left)", changes with each click.
  const text = textOf(control).replace(/[\s(]*\d.*/, '');
  const hasText = (one: Element): boolean => textOf(one).toLowerCase().includes(text.toLowerCase());
  const tag = tagOf(control);
  const near = scopesOf(ancestorsOf(control).slice(0, 3)).map((scope) => `${scope} ${tag}`);
  const byText = text && [...near, ...scoped([tag])].find((css) => fits(selectAll(page, css).filter(hasText)));
  return byText ? { css: byText, text } : { css: pathTo(page, control), text: '' };
}

/** In a pager of bare numbers: the control after the current one, and the selectors that say so. */
function byNumber(body: Element): { control: Element; names: string[] }[] {
  const markOf = (one: Element): string | undefined => {
    const name = classesOf(one).find((css) => CURRENT.test(css) && /^[a-z][\w-]*$/i.test(css));
    if (/^(page|true)$/.test(one.attribs['aria-current'] ?? ''))
      return `[aria-current=${cssString(one.attribs['aria-current'] ?? '')}]`;
    return name
      ? `.${name}`
      : /^(span|strong|b|em)$/.test(one.name) && !lineOf(one).some(isControl)
        ? one.name
        : undefined;
  };
  return findAll(body, (one) => markOf(one) !== undefined && /^\d{1,4}$/.test(textOf(one))).flatMap((current) =>
    wrapping(current).flatMap((item) => {
      const after = nextElement(item);
      const control = after && [after, ...inside(after)].find(isControl);
      if (!control || textOf(control) !== String(Number(textOf(current)) + 1)) return [];
      const from = item === current ? markOf(current) : `${tagOf(item)}:has(> ${markOf(current)})`;
      return { control, names: [`${from} + ${tagOf(after)}${after === control ? '' : ` ${tagOf(control)}`}`] };
    }),
  );
}

function linkOf({ attribs: { href = '' } }: Element, from: Element): string | undefined {
  const page = pageOf(from);
  const url = page.resolve(href);
  const isElsewhere = isWebUrl(url) && withoutAnchor(url) !== withoutAnchor(page.url);
  return isElsewhere && new URL(url).host === new URL(page.url).host ? url : undefined;
}

/** The likeliest first. A control that lies nearer to one of the `others` is that list's. */
export function findPagers(body: Element, list: List, others: List[]): Pager[] {
  const rows = new Set(list.rows);
  const last = list.rows.at(-1) as Element;
  const depthWith = (control: Element, row: Element): number => lineOf(commonAncestor([control, row]) ?? body).length;
  const isOurs = (control: Element): boolean =>
    !lineOf(control).some((one) => rows.has(one) || isConsent(one) || one.attribs.role === 'dialog') &&
    !others.some(
      ({ rows: [row] }) =>
        row && !holds(row, last) && !holds(row, control) && depthWith(control, row) > depthWith(control, last),
    );
  // Above a list, "Show more" unfolds a text or a filter.
  const isAbove = (control: Element): boolean => findAll(body, (one) => one === control || one === last)[0] === control;
  const isBare = (one: Element): boolean =>
    /\b(next|more)\b/.test(namesOf(one)) &&
    textOf(one).length < 30 &&
    !inside(one).some(isControl) &&
    !ancestorsOf(one).some(isControl);
  const found = [
    ...findAll(body, (one) => isControl(one) || isBare(one)).map((control) => ({
      control,
      ...judge(control),
      names: [] as string[],
    })),
    ...byNumber(body).map((one) => ({ ...one, kind: 'next' as const, sureness: 2 })),
  ]
    .filter(({ control, sureness }) => sureness > 0 && isOurs(control))
    .filter(({ control, kind }) => kind === 'next' || !isAbove(control) || /load|older/i.test(textOf(control)));
  const ranked = found.sort(
    (a, b) => b.sureness - a.sureness || depthWith(b.control, last) - depthWith(a.control, last),
  );
  // A "Next" that is turned off says that this is the last page.
  const usable =
    ranked[0]?.sureness === 5 && isDisabled(ranked[0].control)
      ? []
      : ranked.filter(({ control }) => !isDisabled(control));

  const pagers = usable.slice(0, 5).map(({ control, kind, sureness, names }): Pager => {
    const url = linkOf(control, body);
    const isTwin = (other: Element): boolean =>
      url ? linkOf(other, body) === url : found.some((one) => one.sureness === sureness && holds(other, one.control));
    const { css, text } = selectorsFor(control, names.length > 0 ? names : namesFor(control), isTwin);
    const isExact = text === textOf(control) && !text.includes('"') && css === 'a';
    const query = isExact ? `//a[normalize-space()="${text}"]` : text ? `${css}:contains(${cssString(text)})` : css;
    const leaves =
      !url && isWebUrl(control.attribs.href) && new URL(control.attribs.href).host !== new URL(pageOf(body).url).host;
    const selector = text ? `${css}:has-text(${cssString(text)})` : css;
    return {
      kind,
      link: url ? { url, query } : undefined,
      selector: submitsForm(control) || leaves ? undefined : selector,
    };
  });
  const [stated] = selectAll(pageOf(body), 'link[rel=next]');
  const url = stated && linkOf(stated, body);
  if (url) pagers.push({ kind: 'next', link: { url, query: 'link[rel=next]' } });
  return [...new Map(pagers.map((pager) => [pager.link?.query ?? pager.selector, pager])).values()];
}
