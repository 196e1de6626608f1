import { all, create, HEADINGS, idsOf, rename, searchOnce, textOf } from './dom.js';

const COMMENT_NODE = 8;
const REACT_SWAP = /\$R([CRS])\("([^"]+)","([^"]+)"/g;
const TOGGLES =
  ':is([aria-expanded], [aria-controls], [data-toggle=collapse], [data-bs-toggle=collapse]):not([role=tab], [role=combobox], [aria-haspopup]:not([aria-haspopup=false]))';
const MENU = 'nav, dialog, [role=navigation], [role=menu], [role=dialog], [role=listbox]';

/** Removes what React shows until a part has come: all up to the comment that closes its boundary. */
function removeFallback(marker: Element): void {
  for (let depth = 0, node = marker.nextSibling; node; node = marker.nextSibling) {
    const comment = node.nodeType === COMMENT_NODE ? (node.textContent ?? '') : '';
    if (comment === '/$' && depth-- === 0) return;
    if (comment.startsWith('$')) depth++;
    node.remove();
  }
}

/** A server streams late parts at the end of the page, hidden, with a script that moves each to its place. */
export function placeStreamed(document: Document): void {
  const ids = idsOf(document);
  for (const script of all(document, 'script')) {
    for (const [, kind, first = '', second = ''] of (script.textContent ?? '').matchAll(REACT_SWAP)) {
      const [marker, part] = (kind === 'S' ? [second, first] : [first, second]).map((id) => ids.get(id));
      if (!marker || !part || part.contains(marker)) continue;
      if (kind !== 'S') removeFallback(marker);
      for (const node of [...part.childNodes]) marker.before(node);
    }
  }
  for (const root of all(document, 'template[shadowrootmode]')) rename(root, 'div');
}

/** Puts each tab's name above its panel. */
function labelTabs(document: Document, ids: Map<string, Element>): void {
  const panelsIn = searchOnce('[role=tabpanel]');
  for (const list of all(document, '[role=tablist]')) {
    const tabs = all(list, '[role=tab]');
    const near = panelsIn(list.parentElement);
    const panels = near.length > 0 ? near : panelsIn(list.parentElement?.parentElement);
    const named = tabs.map((tab) => ids.get(tab.getAttribute('aria-controls') ?? ''));
    const isShared = new Set(named).size < tabs.length;
    for (const [at, tab] of tabs.entries()) {
      const panel = isShared ? panels.length === tabs.length && panels[at] : named[at];
      if (!panel) {
        rename(tab, 'p');
        continue;
      }
      panel.prepend(create(tab, 'p', [create(tab, 'strong', [textOf(tab)])]));
      panel.removeAttribute('hidden');
      tab.remove();
    }
  }
}

/** Keeps what a visitor can unfold, with the button that unfolds it, and removes all else that is hidden. */
export function unfold(document: Document): void {
  const ids = idsOf(document);
  const menusIn = searchOnce(MENU);
  labelTabs(document, ids);
  const folded = all(document, '[hidden=until-found i], [role=tabpanel], [role=region][aria-labelledby], dd[hidden]');
  for (const toggle of all(document, TOGGLES)) {
    const targets = ['aria-controls', 'data-target', 'data-bs-target'].flatMap(
      (name) => toggle.getAttribute(name)?.split(/\s+/) ?? [],
    );
    const named = targets.flatMap((id) => ids.get(id.replace(/^#/, '')) ?? []);
    const next = toggle.nextElementSibling ?? toggle.parentElement?.nextElementSibling;
    const panels = named.length > 0 || !next ? named : [next];
    if (panels.some((panel) => panel.matches(MENU) || menusIn(panel).length > 0)) continue;
    folded.push(...panels);
    if (toggle.localName === 'button') rename(toggle, toggle.closest(`${HEADINGS}, p`) ? 'span' : 'div');
  }
  for (const panel of folded) panel.removeAttribute('hidden');
  for (const element of all(document, '[hidden]')) element.remove();
  for (const summary of all(document, 'summary')) rename(summary, 'div');
}
