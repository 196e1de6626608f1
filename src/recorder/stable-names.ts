// Which of a page's names a selector may rest on.

export const TEST_IDS = ['data-testid', 'data-test-id', 'data-test', 'data-cy', 'data-qa'];
export const STATES =
  /(^|[-_])(active|selected|open|opened|focus|focused|focusable|hover|current|checked|visible|dirty|touched|valid|invalid|pristine|loading)($|[-_])|^(is|has|ng)-/i;

/** Whether a person chose the name. Those that a build or a framework makes up change with the next release or load. */
export function isStable(name: string): boolean {
  if (!/^[a-z][\w-]{1,40}$/i.test(name) || /^(css|sc|jsx|svelte|emotion|radix|headlessui|mui|react-aria)-/.test(name))
    return false;
  const madeUp = (part: string): boolean =>
    /\d{3}|\d[a-z]+\d|[a-z]\d+[a-z]{2}|^\d+[a-z]{2}/i.test(part) ||
    /[A-Z]{2}[a-z]+[A-Z]|[a-z][A-Z][a-z]?[A-Z]/.test(part);
  return !name.split(/[-_]/).some(madeUp);
}
