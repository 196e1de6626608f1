import { z } from 'zod';
import type { Action, ActionName } from './action.js';
import { assertStorable } from './codec.js';
import { UsageError } from './errors.js';
import { pageFunction as fn } from './page-function.js';
import { duration, positive } from './request-options.js';
import { show, suggest, validate } from './validate.js';

const selector = z.string('expected a selector').regex(/\S/, 'expected a selector');
const pattern = z.union(
  [z.string().min(1), z.instanceof(RegExp)],
  'expected a glob, a part of a URL or a regular expression',
);
const text = z.union([z.string(), z.number().transform(String)], 'expected text');
const file = z.union([
  z.string().min(1),
  z.strictObject({ name: z.string(), mimeType: z.string().optional(), buffer: z.instanceof(Uint8Array) }),
]);
const arg = z.unknown().optional();
const inner = z.array(z.unknown(), 'expected a list of actions').optional();

const fields: Record<ActionName, z.ZodRawShape> = {
  waitFor: {
    selector,
    state: z.enum(['attached', 'detached', 'visible', 'hidden']).optional(),
    count: positive.optional(),
  },
  wait: { ms: duration },
  waitForUrl: { pattern },
  waitForRequest: { pattern },
  waitForResponse: { pattern },
  waitForFunction: { fn, arg },
  settle: {},
  click: {
    selector,
    repeat: z.union([positive, z.literal('untilGone')], "expected a number from 1 up, or 'untilGone'").optional(),
  },
  scroll: {
    container: selector.optional(),
    until: selector.optional(),
    maxSteps: positive.optional(),
    collect: selector.optional(),
    key: selector.optional(),
    direction: z.enum(['down', 'up', 'right', 'both']).optional(),
  },
  fill: { selector, value: text },
  typeText: { selector, text },
  press: { key: z.string().min(1), selector: selector.optional() },
  select: { selector, value: z.union([text, z.array(text)], 'expected a value or a label, or a list of them') },
  check: { selector, checked: z.boolean().optional() },
  hover: { selector },
  upload: { selector, files: z.union([file, z.array(file)], 'expected a path, { name, buffer }, or a list of them') },
  evaluate: { fn, arg },
  screenshot: { selector: selector.optional(), fullPage: z.boolean().optional() },
  custom: { name: z.string("expected the name of one of the spider's methods").min(1), arg },
  revealLinks: { selector },
  paginate: { selector, maxPages: positive.optional(), actions: inner },
  clickEach: { selector, max: positive.optional(), actions: inner },
};

export const actionNames = Object.keys(fields) as ActionName[];

/** Playwright's names for what an action does, which are too far from ours for a guess by spelling. */
const known: Record<string, ActionName> = {
  waitforselector: 'waitFor',
  waitfortimeout: 'wait',
  sleep: 'wait',
  waitforloadstate: 'settle',
  type: 'typeText',
  presssequentially: 'typeText',
  selectoption: 'select',
  setinputfiles: 'upload',
};

const schemas = new Map<ActionName, z.ZodType>();

function schemaOf(name: ActionName): z.ZodType {
  const schema =
    schemas.get(name) ??
    z.strictObject({
      action: z.string(),
      ...fields[name],
      timeout: duration.positive().optional(),
      optional: z.boolean().optional(),
    });
  schemas.set(name, schema);
  return schema;
}

function checkAction(given: unknown, where: string, mayStep: boolean): Action {
  if (typeof given === 'function') {
    throw new UsageError(`${where} is a function. Call the builder, as in scroll(), or use evaluate() or custom().`);
  }
  const name = (given as Action | undefined)?.action;
  if (typeof name !== 'string') {
    throw new UsageError(`${where} is not an action. Write click('.more') or { action: 'click', selector: '.more' }.`);
  }
  if (!Object.hasOwn(fields, name)) {
    const meant = Object.hasOwn(known, name.toLowerCase()) ? String(known[name.toLowerCase()]) : name;
    throw new UsageError(`${where}: there is no action ${show(name)}. ${suggest(meant, actionNames)}`);
  }
  const action = validate(schemaOf(name), given, `${where} (${name})`) as Action;
  if ('arg' in action) assertStorable(action.arg, `${where} (${name}): arg`);
  if (action.action === 'waitFor' && action.count && (action.state === 'hidden' || action.state === 'detached')) {
    throw new UsageError(`${where} (waitFor): count cannot go with state: '${action.state}'. Drop one of the two.`);
  }
  if (action.action !== 'paginate' && action.action !== 'clickEach') return action;
  if (!mayStep) {
    throw new UsageError(
      `${where}: ${name}() has to be the last of a request's own actions. Put what runs at each step in its option actions.`,
    );
  }
  return action.actions ? { ...action, actions: checkActions(action.actions, `${where} (${name})`, false) } : action;
}

/** Checks a user's list of actions, or throws a `UsageError` that starts with `where`. Only with `mayStep` can it end in steps. */
export function checkActions(actions: unknown, where: string, mayStep = true): Action[] {
  if (!Array.isArray(actions)) throw new UsageError(`${where}: expected a list of actions, as in [click('.more')].`);
  return Array.from(actions, (action, index) =>
    checkAction(action, `${where}: action ${index + 1}`, mayStep && index === actions.length - 1),
  );
}
