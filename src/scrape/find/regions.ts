// The parts of a page that are not its content.
import type { Element } from 'domhandler';
import { findAll } from '../../select/nodes.js';
import { namesOf } from './classes.js';
import { ancestorsOf, partsOf, previousElement, textOf } from './tree.js';

/** `markOverlays` puts it on the elements that are fixed to the window. */
export const OVERLAY = 'data-render-crawl-fixed';

const ROLES = /^(navigation|menu|menubar|banner|contentinfo|dialog|alertdialog|tablist|toolbar|search)$/;
const CONSENT = /\b(cookies?|consent|gdpr|privacy|datenschutz)/i;
const MENU =
  /\b(nav|navbar|navigation|menu|breadcrumbs?|pagination|pager|toc|tabs|toolbar|social|share|footer|header)\b/;
const ASIDE =
  /\b(sidebar|aside|related|recommend\w*|similar|featured|popular|trending|sponsored|promo\w*|carousel|slider|facets?|filters|references|footnotes|recently|(may|might) also|also (like|bought|viewed))\b/i;

const isControl = ({ name, attribs }: Element): boolean =>
  name === 'button' || attribs.role === 'button' || name === 'a';
const isMain = ({ name, attribs }: Element): boolean => name === 'main' || name === 'h1' || attribs.role === 'main';
const holdsMain = (element: Element): boolean => isMain(element) || findAll(element, isMain).length > 0;

/** A shop may sell cookies, so a banner also has to ask something. */
export function isConsent(element: Element): boolean {
  if (!(OVERLAY in element.attribs) && !CONSENT.test(`${namesOf(element)} ${element.attribs['aria-label']}`))
    return false;
  const asks = /accept|agree|allow|reject|decline|got it|^ok|save|akzept|zustimm|acept|accett/i;
  const isAsking = findAll(element, isControl).some((control) => asks.test(textOf(control)));
  return (
    isAsking && CONSENT.test(`${namesOf(element)} ${textOf(element)}`) && element.name !== 'body' && !holdsMain(element)
  );
}

/** A menu, the page's header or footer, a dialog or a cookie banner: no list is taken from it. */
export function isFurniture(element: Element): boolean {
  const { name, attribs } = element;
  if (name === 'nav' || name === 'dialog' || ROLES.test(attribs.role ?? '') || isConsent(element)) return true;
  const isFooter = /(^|\s)((site|page|main|global)[-_]?)?footer(\s|$)/i.test(`${attribs.id} ${attribs.class}`);
  if (name !== 'header' && name !== 'footer' && !isFooter) return false;
  return !ancestorsOf(element).some((one) => /^(article|section|li|main)$/.test(one.name));
}

/** It is named as a menu is. A restaurant's is too, so this counts only against lists of bare links. */
export const isMenuLike = (element: Element): boolean => MENU.test(namesOf(element)) && !holdsMain(element);

/** It stands beside the content, by its tag, its name or its heading. */
export function isAside(element: Element): boolean {
  if (element.name === 'aside' || element.attribs.role === 'complementary') return true;
  const heading = [partsOf(element)[0], previousElement(element)].find((one) => /^h[2-4]$/.test(one?.name ?? ''));
  const title = heading && textOf(heading).length < 40 ? textOf(heading) : '';
  return ASIDE.test(`${namesOf(element)} ${title}`) && !holdsMain(element);
}

/** The length of its text, without the furniture's. */
export function contentLength(element: Element): number {
  const furniture = (one: Element): number =>
    isFurniture(one) ? textOf(one).length : partsOf(one).reduce((total, part) => total + furniture(part), 0);
  return Math.max(1, textOf(element).length - furniture(element));
}

/** Whether a cookie banner or a dialog is fixed over the page. */
export function isCovered(body: Element): boolean {
  const isDialog = ({ name, attribs }: Element): boolean => name === 'dialog' || /dialog$/.test(attribs.role ?? '');
  const covers = (one: Element): boolean => isConsent(one) || findAll(one, isDialog, [one]).some(isDialog);
  return findAll(body, (one) => OVERLAY in one.attribs).some(covers);
}

/** Runs in the page, since HTML does not tell what lies over the rest. */
export function markOverlays(attribute: string): void {
  for (const element of document.querySelectorAll('body *')) {
    if (getComputedStyle(element).position === 'fixed') element.setAttribute(attribute, '');
  }
}
