/** A pattern's source for the words that mark a secret. */
export const SECRET_WORDS =
  'passw(?:or)?d|pass(?![a-z])|pwd|secret|token|api[-_]?key|access[-_]?key|auth(?!or(?!iz))|credential|cookie|' +
  'session[-_]?(?:id|key)|sessid|csrf|xsrf|signature';
const NAMED = new RegExp(`${SECRET_WORDS}|^(?:key|sig|sid|otp|pin|session)$`, 'i');

/** Whether a field, header or parameter of this name is likely to hold a secret. */
export const isSecretName = (name: string): boolean => NAMED.test(name);
