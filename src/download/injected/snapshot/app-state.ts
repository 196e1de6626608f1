const NAMES = /^(__\w*(state|data|props|context|store)\w*|__NUXT__|_?(initial|preloaded|shared)_?(state|data|props))$/i;
/** Frameworks' and bundlers' own machinery. */
const MACHINERY = /devtools|webpack|playwright|zone_symbol|core-js/i;
const MAX_CHARACTERS = 16 * 2 ** 20;

function toJson(value: unknown): string | undefined {
  const path: unknown[] = [];
  let budget = 1_000_000;
  return JSON.stringify(value, function (this: unknown, _key, member) {
    if (--budget < 0) throw new RangeError('too large');
    if (typeof member === 'bigint') return String(member);
    if (typeof member !== 'object' || member === null) return member;
    path.length = path.lastIndexOf(this) + 1;
    if (member instanceof Node || member === window || path.includes(member)) return undefined;
    path.push(member);
    return member;
  });
}

/** The state that the app keeps in globals, as JSON by name. */
export function appState(): [string, string][] {
  const found: [string, string][] = [];
  for (const name of Object.keys(window)) {
    // A script element of that name holds the same data, and is in the HTML.
    if (!NAMES.test(name) || MACHINERY.test(name) || document.getElementById(name)?.matches('[type*=json]')) continue;
    try {
      const json = toJson(Reflect.get(window, name));
      if (json && json.length <= MAX_CHARACTERS) found.push([name, json]);
    } catch {
      // A getter threw, or it is no data but a graph of live objects.
    }
  }
  return found;
}
