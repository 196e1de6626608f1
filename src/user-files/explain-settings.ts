import { UsageError } from '../core/errors.js';
import { isGroup, type Layer, resolveSettings, settingPaths, sourceOf, valueAt } from '../core/settings/layers.js';
import { nearest } from '../core/validate.js';

export interface SettingRow {
  key: string;
  /** With its secrets hidden. */
  value: unknown;
  source: string;
}

const HIDDEN = '***';
const SECRET_KEY = /^pass$|password|secret|token|bearer|webhook|smtp/i;
/** Any other header may be an API's key. */
const OPEN_HEADER = /^(accept(-.+)?|cache-control|content-type|dnt|from|origin|referer|user-agent)$/i;

/** Each setting's value and where it came from; with `only`, that setting or group alone. */
export function explainSettings(layers: readonly Layer[], only?: string): SettingRow[] {
  const settings = resolveSettings(layers);
  // Members of `headers` or `sessions` may each come from another layer.
  const leaves = (path: string[]): string[][] => {
    const value = valueAt(settings, path);
    const keys = isGroup(value) ? Object.keys(value) : [];
    return keys.length > 0 ? keys.flatMap((key) => leaves([...path, key])) : [path];
  };
  const rows = settingPaths()
    .flatMap(({ path }) => leaves(path))
    .map((path) => ({
      key: path.join('.'),
      value: withoutSecrets(valueAt(settings, path), path),
      source: sourceOf(layers, path) ?? 'default',
    }));
  if (only === undefined) return rows;
  const chosen = rows.filter(({ key }) => `${key}.`.startsWith(`${only}.`));
  if (chosen.length > 0) return chosen;
  const match = nearest(only, new Set(rows.flatMap(({ key }) => [key, key.split('.', 1)[0] as string])));
  throw new UsageError(
    `There is no setting '${only}'. ${match ? `Did you mean '${match}'?` : 'Name none to see all.'}`,
  );
}

function withoutSecrets(value: unknown, path: readonly string[]): unknown {
  if (Array.isArray(value)) return value.map((member) => withoutSecrets(member, path));
  if (isGroup(value)) {
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [key, withoutSecrets(member, [...path, key])]),
    );
  }
  if (value instanceof RegExp || typeof value === 'function') return String(value);
  if (value instanceof Uint8Array) return `(${value.length} bytes)`;
  if (typeof value !== 'string') return value;
  const [parent, key = ''] = path.length > 1 ? path.slice(-2) : [undefined, ...path];
  const typed =
    path[0] === 'initScript' || (path[0] === 'actions' && (/^(value|text)$/.test(key) || path.includes('arg')));
  if (typed || path.some((part) => SECRET_KEY.test(part)) || (parent === 'headers' && !OPEN_HEADER.test(key))) {
    return HIDDEN;
  }
  // A user name alone may be a token, a proxy may be written with no scheme, and a query may hold a key.
  const login = path.some((part) => /^prox/i.test(part)) ? /^(\w+:\/\/)?.*@/s : /(\w+:\/\/)\S*@/g;
  return value.replace(login, `$1${HIDDEN}@`).replace(/(:\/\/[^\s?]*)\?\S+/g, `$1?${HIDDEN}`);
}
