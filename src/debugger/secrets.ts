import { redactUrl } from '../core/errors.js';
import { isSecretName, SECRET_WORDS } from '../core/secret-names.js';

const MASK = '***';
/** A shorter value, such as a cookie that holds `true`, would mask ordinary words all over a page. */
const MIN_LENGTH = 6;
const IN_SCRIPT = new RegExp(
  `((?:${SECRET_WORDS})[\\w-]{0,20}["']?\\s{0,3}[:=]\\s{0,3})(["'])[^"'\\n]{1,4096}\\2`,
  'gi',
);
const BEARER = /\b(Bearer )[\w.~+/=-]{12,}|(?<![\w-])eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*/g;
const FIELD = /<(?:input|meta)\s[^<>]{1,8192}>/gi;

/** `known` values are masked wherever they stand; any others by the name or the shape that they have. */
export function maskSecrets(text: string, known: readonly string[] = []): string {
  const spellings = known
    .filter((secret) => secret.length >= MIN_LENGTH)
    .flatMap(spellingsOf)
    .sort((a, b) => b.length - a.length);
  return redactUrl([...new Set(spellings)].reduce((rest, secret) => rest.replaceAll(secret, MASK), text))
    .replace(IN_SCRIPT, `$1$2${MASK}$2`)
    .replace(BEARER, `$1${MASK}`)
    .replace(FIELD, maskField);
}

function spellingsOf(secret: string): string[] {
  const html = secret.replaceAll('&', '&amp;');
  const tags = html.replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const form = String(new URLSearchParams({ '': secret })).slice(1);
  const quoted = [html, tags].map((one) => one.replaceAll('"', '&quot;'));
  return [secret, tags, ...quoted, form, form.replaceAll('+', '%20'), JSON.stringify(secret).slice(1, -1)];
}

function maskField(tag: string): string {
  const names = [...tag.matchAll(/\s(?:type|name|id)=["']?([^"'\s>]+)/gi)];
  if (!names.some(([, name = '']) => isSecretName(name))) return tag;
  return tag.replace(/(\s(?:value|content)=)("[^"]*"|'[^']*'|[^\s>]+)/gi, `$1"${MASK}"`);
}
