/** A pattern's source for the words that mark a secret. */
export const SECRET_WORDS =
  'passw(?:or)?d|(?<!by|com)pass(?![a-z])|pwd|secret|token|auth(?!or(?!iz))|credential|cookie|' +
  '(?:api|access|app|client|consumer|developer|licen[cs]e|private|subscription|user)[-_]?key|' +
  'session[-_]?(?:id|key)|sessid|csrf|xsrf|signature';
/** These mark one only as the whole of a name. */
const SECRET_NAMES = 'key|sig|sid|otp|pin|session|jwt|hmac|appid';
const NAMED = new RegExp(`${SECRET_WORDS}|^(?:${SECRET_NAMES})$`, 'i');

/** Whether a field, header or parameter of this name is likely to hold a secret. */
export const isSecretName = (name: string): boolean => NAMED.test(name);

const PART = String.raw`(?:[\w.[\]-]|%5[BD]){0,40}`;
const NOT_IN_VALUE = String.raw`&#\s"'<>\\…`;

/**
 * A URL's parameter of such a name, also in a URL that is encoded inside another. The group is all before its value.
 * Punctuation at the value's end is taken for the sentence's.
 */
export const SECRET_PARAMETER = new RegExp(
  `((?:[?&;#]|%3F|%26)(?:${PART}(?:${SECRET_WORDS})${PART}|${SECRET_NAMES})(?:=|%3D))` +
    `[^${NOT_IN_VALUE}]*[^${NOT_IN_VALUE}.,:;)]`,
  'gi',
);
