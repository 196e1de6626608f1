import type { Cheerio, CheerioAPI } from 'cheerio';
import type { AnyNode } from 'domhandler';

const VALUED_DIRECTIVES = /^(unavailable_after|max-[\w-]+)$/;

/** Whether an `X-Robots-Tag` value says `noai` or `noimageai`, to every crawler or to this one. */
export function saysNoAi(directives = ''): boolean {
  let forUs = true;
  return directives
    .toLowerCase()
    .split(/[,\n]/)
    .some((part) => {
      const [, agent, rest = part] = /^\s*([\w*-]+)\s*:(.*)$/.exec(part) ?? [];
      if (agent && !VALUED_DIRECTIVES.test(agent)) forUs = agent === '*' || agent === 'render-crawl';
      return forUs && /\bno(image)?ai\b/.test(rest);
    });
}

/** Whether a page opts its images out of training sets. */
export function pageSaysNoAi($: CheerioAPI, headers: Record<string, string> = {}): boolean {
  const metas = $('meta[name="robots" i], meta[name="render-crawl" i], meta[http-equiv="x-robots-tag" i]').toArray();
  return saysNoAi(headers['x-robots-tag']) || metas.some(({ attribs }) => saysNoAi(attribs.content));
}

export const LICENSE_MARKS = [
  '[rel~="license" i][href]',
  '[itemprop="license"]',
  'meta[name="license" i]',
  'meta[name="dcterms.license" i]',
  'meta[name="dc.rights" i]',
  'a[href*="creativecommons.org/licenses/"]',
  'a[href*="creativecommons.org/publicdomain/"]',
].join();

/** The licence that the first of `marks` states: a URL where there is one. */
export function licenseOf(marks: Cheerio<AnyNode>, baseUrl: string): string | undefined {
  const mark = marks.first();
  const href = mark.attr('href');
  return (href ? URL.parse(href, baseUrl)?.href : (mark.attr('content') ?? mark.text()).trim()) || undefined;
}

/** Licences in JSON-LD, by the image's URL. The key '' has one that is stated for something else, such as the page. */
export function structuredLicenses($: CheerioAPI, baseUrl: string): Map<string, string> {
  const licenses = new Map<string, string>();
  for (const script of $('script[type="application/ld+json" i]')) {
    try {
      JSON.parse($(script).text(), (_key, node) => {
        const license = node?.license?.url ?? node?.license?.['@id'] ?? node?.license;
        const image = node?.contentUrl ?? (node?.['@type'] === 'ImageObject' ? node.url : '');
        if (typeof license === 'string') licenses.set(image ? (URL.parse(image, baseUrl)?.href ?? '') : '', license);
        return node;
      });
    } catch {
      // Broken JSON-LD is common, and states nothing.
    }
  }
  return licenses;
}
