// Functions that run in a page, and so travel as text.
import { Script } from 'node:vm';
import { z } from 'zod';
import { toError } from './errors.js';

/** The source text that gives `fn` back when it is evaluated as an expression. */
export function sourceOf(fn: unknown): unknown {
  if (typeof fn !== 'function') return fn;
  const source = String(fn);
  // A method's text, `name() {}`, is no expression by itself.
  return syntaxError(`(${source})`) ? `Object.values({ ${source} })[0]` : source;
}

/** Compiles `source`, without running it. */
function syntaxError(source: string): string | undefined {
  try {
    new Script(source);
    return undefined;
  } catch (error) {
    return toError(error).message;
  }
}

/** Takes a function or source text, and gives the text. */
export const pageFunction = z.preprocess(
  sourceOf,
  z.string('expected a function, or its source text').superRefine((source, context) => {
    const error = syntaxError(`(${source}\n)`) && syntaxError(source);
    if (!error) return;
    const why = source.includes('[native code]') ? 'a bound or built-in function has no source text' : error;
    context.addIssue({ code: 'custom', message: `cannot be sent to the page: ${why}` });
  }),
);

/** The text of a function that calls `source` with its argument. `source` has to be an expression. */
export const callerOf = (source: string): string =>
  // `__name` is what esbuild and tsx leave in a function's text for each function that it declares.
  `function (__arg) { const __name = (f) => f, __value = (${source}\n); return typeof __value === 'function' ? __value(__arg) : __value; }`;

export const isExpression = (source: string): boolean => syntaxError(`(${source}\n)`) === undefined;
