import { isDecorationUrl } from '../images/decoration.js';
import { imageSources } from '../images/sources.js';
import { findAll } from '../nodes.js';
import type { Page } from '../page.js';
import { parseHtml } from '../parse.js';
import { all, HEADINGS, rename, textOf } from './dom.js';

/** An image's best URL, as `images()` finds it. An icon or a logo counts only where its `alt` says something. */
function sourceOf(image: Element, page: Page): string | undefined {
  const html = (image.parentElement?.localName === 'picture' ? image.parentElement : image).outerHTML;
  const urls = findAll(parseHtml(html), ({ name }) => name === 'img')
    .flatMap(imageSources)
    .flatMap(({ href }) => page.resolve(href)?.match(/^https?:.*/) ?? []);
  return urls.find((url) => !isDecorationUrl(url)) ?? (image.getAttribute('alt') ? urls[0] : undefined);
}

export function resolveImages(document: Document, page: Page): void {
  for (const image of all(document, 'img')) {
    const url = sourceOf(image, page);
    if (url) image.setAttribute('src', url);
    else image.remove();
  }
  // It repeats the lazy image beside it, and matters only where that one hides its source.
  for (const fallback of all(document, 'noscript')) {
    const image = fallback.querySelector('img:not([width="1"], [width="0"])');
    if (!image) continue;
    const twin = [fallback.previousElementSibling, fallback.nextElementSibling].find((one) =>
      one?.matches('img, picture'),
    );
    if (twin?.localName === 'img' && isDecorationUrl(twin.getAttribute('src') as string)) twin.replaceWith(image);
    else if (!twin) fallback.replaceWith(image);
  }
}

export function resolveLinks(document: Document, page: Page): void {
  for (const link of all(document, 'a[href]')) {
    const href = link.getAttribute('href') ?? '';
    const url = page.resolve(href);
    const isAnchor = /^#(?![/!])/.test(href);
    const heading = link.previousElementSibling?.matches(HEADINGS) ? link.previousElementSibling : undefined;
    // A heading's link to itself, such as "¶".
    const isMark = isAnchor && (/^[#¶§🔗\u200b]*$/u.test(textOf(link)) || (heading?.id && href === `#${heading.id}`));
    if ((isMark || !textOf(link)) && !link.querySelector('img'))
      link.replaceWith(/\s/.test(link.textContent ?? '') ? ' ' : '');
    else if (!url || !/^(https?|mailto|tel):/.test(url) || (isAnchor && link.closest(HEADINGS))) rename(link, 'span');
    else link.setAttribute('href', url);
  }
}
