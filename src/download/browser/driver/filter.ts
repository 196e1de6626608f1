import type { Gate } from '../../../core/download.js';
import { type UrlPattern, urlMatcher } from '../../../core/url-pattern.js';
import { isTracker } from '../../../network/trackers.js';

/** The names that `browser.block` takes for types, which are Playwright's, with DevTools' for each. */
export const resourceTypes = {
  document: 'Document',
  stylesheet: 'Stylesheet',
  image: 'Image',
  media: 'Media',
  font: 'Font',
  script: 'Script',
  xhr: 'XHR',
  fetch: 'XHR',
  eventsource: 'XHR',
  ping: 'Ping',
} as const;

type ResourceType = keyof typeof resourceTypes;

/** Judges what a page fetches besides its own navigations. */
export interface Filter {
  readonly types: readonly ResourceType[];
  readonly patterns: readonly UrlPattern[];
  /** Whether every request has to be judged, or only those of `types` and `patterns`. */
  guards(): boolean;
  allows(url: string, type: string, page: string): Promise<boolean>;
}

const isType = (entry: UrlPattern): entry is ResourceType =>
  typeof entry === 'string' && Object.hasOwn(resourceTypes, entry);

export function createFilter(block: readonly UrlPattern[], gate: Gate, visual: boolean): Filter {
  const types = block.filter(isType).filter((type) => !visual || (type !== 'image' && type !== 'font'));
  const patterns = block.filter((entry) => !isType(entry) && entry !== 'trackers');
  const blocksTrackers = block.includes('trackers');
  const matches = urlMatcher(patterns);
  const blocked = new Set<string>(types.map((type) => resourceTypes[type]));
  return {
    types,
    patterns,
    guards: () => blocksTrackers || gate.guardsAddresses(),
    async allows(url, type, page) {
      const name = type.toLowerCase();
      if ((isType(name) && blocked.has(resourceTypes[name])) || matches(url)) return false;
      if (blocksTrackers && isTracker(url, page)) return false;
      if (!gate.guardsAddresses() || /^(data|blob):/.test(url)) return true;
      return gate.admitAddress(url).then(
        () => true,
        () => false,
      );
    },
  };
}
