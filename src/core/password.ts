import { type ActionResult, allResults, traitsOf } from './action.js';

/** Whether a password was typed, and a later action may have sent it. Sites lock an account after a few wrong ones. */
export function sentPassword(given: readonly ActionResult[]): boolean {
  const results = allResults(given);
  const typed = results.findIndex(({ password }) => password);
  if (typed < 0) return false;
  return results.slice(typed).some(({ action, status }) => {
    // The spider's own code may have sent it before it threw, and so may a step's click.
    const { waits, types, steps } = traitsOf(action);
    if (steps || action.action === 'custom' || action.action === 'evaluate') return status !== 'skipped';
    const pressesEnter = action.action === 'typeText' && /[\r\n]/.test(action.text);
    return status === 'success' && (pressesEnter || !(waits || types));
  });
}

/** What the actions typed into password fields. */
export const typedPasswords = (results: readonly ActionResult[]): string[] =>
  allResults(results).flatMap(({ action, password }) =>
    password
      ? Object.entries(action).flatMap(([name, text]) => (/^(value|text)$/.test(name) ? String(text).trim() : []))
      : [],
  );
