/** A glob (`**` crosses slashes), a part of a URL, or a regular expression. */
export type UrlPattern = string | RegExp;

/**
 * Makes the test for a URL pattern. Text with no `*` matches any URL that contains it. A glob has to reach the end of
 * the URL, or of its path; unless it starts with a scheme, it may start anywhere.
 */
export function urlMatcher(patterns: UrlPattern | readonly UrlPattern[]): (url: string) => boolean {
  const tests = [patterns].flat().map((pattern): ((url: string) => boolean) => {
    // `search` ignores `lastIndex`, which makes `test` on a global expression fail every second time.
    if (typeof pattern !== 'string') return (url) => url.search(pattern) >= 0;
    if (!pattern.includes('*')) return (url) => url.includes(pattern);
    const globs = alternatives(/^[a-z]+:\/\//i.test(pattern) ? pattern : `**${pattern}`).map(
      (glob) => glob.match(/\*+|[^*]+/g) ?? [],
    );
    return (url) => globs.some((parts) => fits(parts, url) || fits(parts, url.replace(/[?#].*/s, '')));
  });
  return (url) => tests.some((test) => test(url));
}

/** Spells out `{a,b}`. */
function alternatives(glob: string): string[] {
  const [, before, choices, after] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(glob) ?? [];
  return choices ? choices.split(',').flatMap((choice) => alternatives(before + choice + after)) : [glob];
}

/** Pages choose their URLs, so this tracks every reachable position in place of a regular expression's backtracking. */
function fits(parts: readonly string[], url: string): boolean {
  let ends = [0];
  for (const part of parts) {
    if (!part.startsWith('*')) {
      ends = ends.filter((at) => url.startsWith(part, at)).map((at) => at + part.length);
      continue;
    }
    const reached: number[] = [];
    for (const from of ends) {
      if (from <= (reached.at(-1) ?? -1)) continue;
      const slash = part === '*' ? url.indexOf('/', from) : -1;
      for (let at = from; at <= (slash < 0 ? url.length : slash); at++) reached.push(at);
    }
    ends = reached;
  }
  return ends.at(-1) === url.length;
}
