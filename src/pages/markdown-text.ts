// These read only what `markdown()` writes: it escapes each bracket and backtick of a page's text, and fences all code.

const ESCAPE_OR_CODE = /\\.|(?<ticks>`+)(?!`)[\s\S]*?(?<!`)\k<ticks>(?!`)/.source;
const TARGET = new RegExp(`${ESCAPE_OR_CODE}|(?<=\\]\\()(?<url>https?:(?:\\\\.|[^\\s\\\\)])+)`, 'g');
const BREAK = new RegExp(`${ESCAPE_OR_CODE}|(?<gap>\\n\\n+)`, 'g');
const LINK = /!?\[((?:\\.|[^\\[\]])*)\]\((?:\\.|[^\\)])*\)/g;

/** Changes where the links lead. Code stays as it is. */
export function mapLinks(markdown: string, change: (url: string) => string): string {
  return markdown.replace(TARGET, (match, _ticks, written?: string) => {
    const url = written?.replace(/\\(.)/g, '$1');
    return url && URL.canParse(url) ? change(url).replace(/[()<>\\]/g, '\\$&') : match;
  });
}

export function linksOf(markdown: string): string[] {
  const urls: string[] = [];
  mapLinks(markdown, (url) => {
    urls.push(url);
    return url;
  });
  return urls;
}

/** The parts between blank lines. A block of code is one part. */
export function blocksOf(markdown: string): string[] {
  const blocks: string[] = [];
  let from = 0;
  for (const { groups, index } of markdown.matchAll(BREAK)) {
    if (!groups?.gap) continue;
    blocks.push(markdown.slice(from, index));
    from = index + groups.gap.length;
  }
  return [...blocks, markdown.slice(from)];
}

/** A block's text, with no link targets or marks. */
export const plainText = (markdown: string): string =>
  markdown
    .replace(LINK, '$1')
    .replace(/\\(.)|`([^`]+)`|[*_`]/g, '$1$2')
    .replace(/^#+ /, '');

/** A block's text outside its links. */
export const unlinkedText = (markdown: string): string => markdown.replace(LINK, '').replace(LINK, '');

export const headingOf = (markdown: string): string | undefined =>
  blocksOf(markdown)
    .filter((block) => block.startsWith('# '))
    .map(plainText)[0];
