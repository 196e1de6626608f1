/** Browsers send only the origin of a longer URL. */
const MAX_REFERER_LENGTH = 4096;

type Rule = (link: { full: string; origin: string; same: boolean; downgrade: boolean }) => string | undefined;

const rules = new Map<string, Rule>([
  ['no-referrer', () => undefined],
  ['no-referrer-when-downgrade', ({ full, downgrade }) => (downgrade ? undefined : full)],
  ['same-origin', ({ full, same }) => (same ? full : undefined)],
  ['origin', ({ origin }) => origin],
  ['strict-origin', ({ origin, downgrade }) => (downgrade ? undefined : origin)],
  ['origin-when-cross-origin', ({ full, origin, same }) => (same ? full : origin)],
  ['strict-origin-when-cross-origin', (link) => (link.same ? link.full : link.downgrade ? undefined : link.origin)],
  ['unsafe-url', ({ full }) => full],
]);
const legacyNames = new Map([
  ['never', 'no-referrer'],
  ['always', 'unsafe-url'],
  ['origin-when-crossorigin', 'origin-when-cross-origin'],
]);

/** The `Referer` for a link from one URL to another. Among the comma-separated `policies`, the last known one applies. */
export function refererFor(from: string, to: string, policies: string): string | undefined {
  const source = URL.parse(from);
  if (!source || !/^https?:$/.test(source.protocol)) return undefined;
  const names = policies.toLowerCase().split(/[\s,]+/);
  const rule = names.map((name) => rules.get(legacyNames.get(name) ?? name)).findLast(Boolean);
  const origin = `${source.origin}/`;
  const full = source.origin + source.pathname + source.search;
  return rule?.({
    origin,
    full: full.length > MAX_REFERER_LENGTH ? origin : full,
    same: new URL(to).origin === source.origin,
    downgrade: source.protocol === 'https:' && !to.startsWith('https:'),
  });
}
