import { type ActionResult, isWait } from './action.js';

/** Whether a password was typed, and a later action may have sent it. Sites lock an account after a few wrong ones. */
export function sentPassword(results: readonly ActionResult[]): boolean {
  const typed = results.findIndex(({ password }) => password);
  if (typed < 0) return false;
  return results.slice(typed + 1).some(({ action, status }) => {
    // The spider's own code may have sent it before it threw.
    if (action.action === 'custom' || action.action === 'evaluate') return status !== 'skipped';
    return status === 'success' && !isWait(action) && action.action !== 'fill';
  });
}

/** What the actions typed into password fields. */
export const typedPasswords = (results: readonly ActionResult[]): string[] =>
  results.flatMap(({ action, password }) =>
    password ? Object.entries(action).flatMap(([name, text]) => (/^(value|text)$/.test(name) ? String(text) : [])) : [],
  );
