import type { Response } from '../core/response.js';
import { blocksOf, headingOf, linksOf, mapLinks, plainText } from './markdown-text.js';
import { pageKey, pageUrl, withoutPassword } from './urls.js';

export interface ReadPage {
  url: string;
  title: string;
  /** When it was read, as ISO 8601. */
  time: string;
  /** With absolute links. */
  markdown: string;
  /** Each heading's id in the page, and the one that a Markdown viewer gives it. */
  anchors: [string, string][];
  /** One of its own requests failed, so it may show an error in the place of its content. */
  lacksData: boolean;
}

const HEADINGS = 'h1, h2, h3, h4, h5, h6';
const ID_IN_ROUTE = /(#[/!][^?#]*)\?id=([^&#]+)$/;
const LINKED_HEADING = /^(#+ )\[(.*)\]\(\S+\)$/;
const MAX_NOT_FOUND_LENGTH = 300;

/**
 * A hash route cannot have an anchor, so docsify writes `#/guide?id=setup`. Where a page's headings link to themselves
 * in that way, the result spells such a URL `#/guide#setup`. Elsewhere `?id=` names a page.
 */
export function anchorSpelling({ $ }: Response): (url: string) => string {
  const links = $(HEADINGS).filter('[id]').find('a[href]').toArray();
  const usesId = links.some((link) => link.attribs.href?.endsWith(`?id=${$(link).closest('[id]').attr('id')}`));
  return (url) => (usesId ? url.replace(ID_IN_ROUTE, '$1#$2') : url);
}

function anchorsOf({ $ }: Response): [string, string][] {
  const seen = new Map<string, number>();
  return $(HEADINGS)
    .toArray()
    .flatMap((element): [string, string][] => {
      const heading = $(element);
      const section = heading.prev().length === 0 ? heading.parent().attr('id') : undefined;
      const id = heading.attr('id') ?? heading.find('[id]').attr('id') ?? section;
      if (!id) return [];
      const words = heading.text().replace(/[^\p{L}\p{M}\p{N}\s_-]/gu, '');
      const slug = words.trim().toLowerCase().replace(/\s/g, '-');
      const earlier = seen.get(slug) ?? 0;
      seen.set(slug, earlier + 1);
      return [[id, earlier > 0 ? `${slug}-${earlier}` : slug]];
    });
}

export function readPage(response: Response): ReadPage {
  const respell = anchorSpelling(response);
  const url = pageUrl(respell(response.url));
  const markdown = blocksOf(mapLinks(response.markdown(), (link) => withoutPassword(respell(link))))
    .map((block) =>
      linksOf(block).every((link) => pageKey(link) === pageKey(url)) ? block.replace(LINKED_HEADING, '$1$2') : block,
    )
    .join('\n\n');
  const title = headingOf(markdown) ?? response.$('title').first().text().trim();
  const time = new Date().toISOString();
  const lacksData = response.meta.lacksData === true;
  return { url, title, time, markdown, anchors: anchorsOf(response), lacksData };
}

/** An app has no status with which to say that a route is missing, and says so in a few words. */
export function saysNotFound({ markdown }: ReadPage): boolean {
  const text = plainText(markdown);
  const [firstLine = ''] = text.split('\n', 1);
  return text.length < MAX_NOT_FOUND_LENGTH && /^(404|(404\W*)?(page )?not found)\W*$/i.test(firstLine);
}
