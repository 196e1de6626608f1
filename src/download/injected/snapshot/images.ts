// Describes the images that the page's HTML does not show, as a fragment of HTML that
// `select/images.ts` reads: each image inside bare copies of its ancestors, so that a selector can still pick it.
import { allRoots, isDisplayed } from '../dom.js';
import { hook } from '../natives.js';

const MAX_CHARACTERS = 64 * 2 ** 20;
const BLOB_TIMEOUT = 2000;
const IMAGES = 'img, video[poster], [style*="url("], [data-src], [data-bg], [data-background-image]';

interface Notes {
  /** How each element last looked. */
  latest: WeakMap<Element, string>;
  /** Descriptions in the order of first sight, each with its element, its look then, and whether it was displayed. */
  seen: Map<string, [WeakRef<Element>, string, boolean]>;
  blobs: Map<string, Promise<string>>;
  characters: number;
}

const newNotes = (): Notes => ({ latest: new WeakMap(), seen: new Map(), blobs: new Map(), characters: 0 });
let noted: Notes | undefined;

/** The page's latest blobs. Pages revoke an image's URL as soon as it has loaded, and a CSP may forbid fetching it. */
const made = new Map<string, Blob>();
let madeBytes = 0;

export function keepBlobs(): void {
  hook(URL, 'createObjectURL', (call, [blob]) => {
    const url: string = call();
    if (!(blob instanceof Blob) || !mayBeImage(blob)) return url;
    made.set(url, blob);
    madeBytes += blob.size;
    for (const [oldest, { size }] of made) {
      if (madeBytes <= MAX_CHARACTERS) break;
      made.delete(oldest);
      madeBytes -= size;
    }
    return url;
  });
}

const mayBeImage = ({ type, size }: Blob): boolean => size > 0 && /^(image\/|\w+\/octet-stream|$)/.test(type);

/** Remembers the images that are on the page now, in case it recycles them. */
export function noteImages(): void {
  noted ??= newNotes();
  const notes = noted;
  for (const root of allRoots()) {
    for (const element of new Set([...root.querySelectorAll(IMAGES), ...backgroundCandidates(root)])) {
      const look = lookOf(element);
      if (!look || notes.latest.get(element) === look || notes.characters > MAX_CHARACTERS) continue;
      notes.latest.set(element, look);
      const description = inAncestors(element, look);
      notes.characters += description.length;
      notes.seen.set(description, [new WeakRef(element), look, isDisplayed(element)]);
      readBlobs(look, notes);
    }
  }
}

/** Recycled images, style sheets' backgrounds and the bytes of `blob:` URLs; undefined if there are none. */
export async function readImages(visibleOnly = false): Promise<string | undefined> {
  const notes = noted ?? newNotes();
  const base = `data-picture-base="${escaped(document.baseURI)}"`;
  let html = '';
  for (const [description, [reference, look, wasDisplayed]] of notes.seen) {
    if (visibleOnly && !wasDisplayed) continue;
    const element = reference.deref();
    if (!element?.isConnected || lookOf(element) !== look) html += `<div ${base} data-recycled>${description}</div>`;
  }
  for (const root of allRoots()) {
    for (const element of root.querySelectorAll('[src^="blob:"], [srcset*="blob:"], [poster^="blob:"]')) {
      if (element.localName !== 'iframe') readBlobs(lookOf(element), notes);
    }
    for (const element of backgroundCandidates(root)) {
      const look = backgroundOf(element);
      if (!look || html.length > MAX_CHARACTERS || (visibleOnly && !isDisplayed(element))) continue;
      html += `<div ${base}>${inAncestors(element, look)}</div>`;
      readBlobs(look, notes);
    }
  }
  for (const [url, reading] of notes.blobs) {
    const data = await reading;
    if (data) html += `<link data-blob="${escaped(url)}" href="${escaped(data)}">`;
  }
  return html || undefined;
}

/** The elements that may have a background image: by the rules that set one, or all if that is cheaper. */
function backgroundCandidates(root: Document | ShadowRoot): Iterable<Element> {
  const all = root.querySelectorAll('*');
  const selectors = ['[style*="url("]'];
  let budget = 500 + all.length;
  const scan = (rules: CSSRuleList): boolean => {
    budget -= rules.length;
    if (budget < 0) return false;
    return [...rules].every((rule) => {
      const { selectorText, style, cssRules, styleSheet } = rule as CSSStyleRule & CSSImportRule;
      if (selectorText && /url\(|var\(/.test(style.backgroundImage || style.background)) {
        if (selectorText.includes('&')) return false;
        selectors.push(selectorText.replace(/::(before|after)/g, ':is(*)'));
      }
      const inner = cssRules ?? styleSheet?.cssRules;
      return !inner?.length || scan(inner);
    });
  };
  try {
    const sheets = [...root.styleSheets, ...(root.adoptedStyleSheets ?? [])];
    return sheets.every((sheet) => scan(sheet.cssRules)) ? root.querySelectorAll(selectors.join()) : all;
  } catch {
    // Another origin's rules cannot be read.
    return all;
  }
}

/** An element's own images, as HTML. */
function lookOf(element: Element): string {
  const picture = element.closest('picture');
  if (picture) return picture.outerHTML;
  if (element.localName === 'img') return element.outerHTML;
  if (element.localName === 'video') return `<video poster="${escaped(element.getAttribute('poster') ?? '')}"></video>`;
  return backgroundOf(element) || (element.matches(IMAGES) ? `<span${attributesOf(element)}></span>` : '');
}

function backgroundOf(element: Element): string {
  // Asking for a pseudo-element's style is slow, and one that carries an image is nearly always on an empty box.
  const boxes = element.firstChild || !element.className ? [null] : [null, '::before', '::after'];
  const image = boxes.map((box) => getComputedStyle(element, box).backgroundImage).find((css) => css.includes('url('));
  if (!image) return '';
  const { width, height } = element.getBoundingClientRect();
  const size = width && height ? `;width:${Math.round(width)}px;height:${Math.round(height)}px` : '';
  const tag = tagOf(element);
  return `<${tag} style="${escaped(`background-image:${image}${size}`)}"${attributesOf(element)}></${tag}>`;
}

function inAncestors(element: Element, look: string): string {
  let html = look;
  const parentOf = (child: Element): Element | undefined =>
    child.parentElement ?? (child.parentNode as ShadowRoot).host;
  let parent = parentOf(element.closest('picture') ?? element);
  for (; parent && parent !== document.body && parent !== document.documentElement; parent = parentOf(parent)) {
    const caption = parent.localName === 'figure' ? parent.querySelector('figcaption')?.outerHTML : undefined;
    html = `<${tagOf(parent)}${attributesOf(parent, /^(id|class|href|rel|role|title|data-(?!src|bg|back))/)}>${html}${caption ?? ''}</${tagOf(parent)}>`;
  }
  return html;
}

/** Any other tag could make the parser read what follows as text, or drop it. */
const tagOf = ({ localName }: Element): string =>
  /^(a|article|aside|figure|footer|header|li|main|nav|ol|section|span|table|tbody|td|tr|ul|\w+-[\w-]+)$/.test(localName)
    ? localName
    : 'div';

function attributesOf(element: Element, wanted = /^(id|class|href|role|title|aria-label|data-)/): string {
  const names = element.getAttributeNames().filter((name) => wanted.test(name) && /^[\w-]+$/.test(name));
  return names.map((name) => ` ${name}="${escaped((element.getAttribute(name) ?? '').slice(0, 2000))}"`).join('');
}

const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('"', '&quot;');

function readBlobs(look: string, notes: Notes): void {
  for (const [url] of look.matchAll(/blob:[^\s"'&)]+/g)) {
    if (notes.blobs.has(url)) continue;
    const reading = async (): Promise<string> => {
      const blob = made.get(url) ?? (await (await fetch(url, { signal: AbortSignal.timeout(BLOB_TIMEOUT) })).blob());
      if (!mayBeImage(blob) || notes.characters + blob.size > MAX_CHARACTERS) return '';
      notes.characters += blob.size;
      const reader = new FileReader();
      reader.readAsDataURL(blob);
      await new Promise((resolve) => reader.addEventListener('loadend', resolve));
      return String(reader.result ?? '');
    };
    notes.blobs.set(
      url,
      reading().catch(() => ''),
    );
  }
}
