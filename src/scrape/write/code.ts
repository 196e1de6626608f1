// Values and fields as source text. Whatever came from a page is written by `literal`, and so stays text.
import type { Action } from '../../core/action.js';
import { literal } from '../../recorder/spider-text.js';
import type { FieldPlan, Path } from '../plan.js';

const WIDTH = 80;
/** The one script that a spider may have is a constant of this name. */
const UNCOVER = 'hideOverlays';

const isName = (key: string | number): boolean => /^[a-z_$][\w$]*$/i.test(String(key)) && typeof key === 'string';
export const keyCode = (key: string): string =>
  key === '__proto__' ? `[${literal(key)}]` : isName(key) ? key : literal(key);
export const indented = (code: string): string => code.replace(/^(?=.)/gm, '  ');

/** On one line if that is short, and else a line each. */
export function enclosed(brackets: '[]' | '{}', parts: string[]): string {
  const [open, close] = brackets;
  const line = parts.join(', ');
  if (line.length > WIDTH || line.includes('\n'))
    return `${open}\n${indented(parts.map((part) => `${part},`).join('\n'))}\n${close}`;
  return open === '{' && line ? `{ ${line} }` : `${open}${line}${close}`;
}

function actionCode({ action, ...fields }: Action): string {
  if (action === 'evaluate') return UNCOVER;
  const { selector, ...options } = fields as { selector?: string };
  const given = [selector, Object.keys(options).length > 0 ? options : undefined].filter(Boolean);
  return `${action}(${given.map(valueCode).join(', ')})`;
}

/** Actions are written as calls, and only ours are marked so. */
export class Calls {
  constructor(readonly actions: readonly Action[]) {}
}

export function valueCode(value: unknown): string {
  if (typeof value === 'string') return literal(value);
  if (value instanceof Calls)
    return enclosed(
      '[]',
      value.actions.map((one) =>
        actionCode('actions' in one && one.actions ? ({ ...one, actions: new Calls(one.actions) } as never) : one),
      ),
    );
  if (Array.isArray(value)) return enclosed('[]', value.map(valueCode));
  if (typeof value !== 'object' || value === null || value instanceof RegExp) return String(value);
  const entries = Object.entries(value).filter(([, member]) => member !== undefined);
  return enclosed(
    '{}',
    entries.map(([key, member]) => `${keyCode(key)}: ${valueCode(member)}`),
  );
}

/** With those that they run themselves. */
export const allActions = (actions: readonly Action[]): Action[] =>
  actions.flatMap((one) => [one, ...allActions(('actions' in one && one.actions) || [])]);

export const scriptsCode = (actions: readonly Action[]): string[] =>
  allActions(actions).flatMap((one) =>
    one.action === 'evaluate'
      ? `// A banner lies over the pager. It is hidden, and not answered.\nconst ${UNCOVER} = evaluate(\n  ${literal(String(one.fn))},\n);`
      : [],
  );

export function readerCode({ queries, cleaners }: Omit<FieldPlan, 'name'>): string {
  if (queries.length === 1 && cleaners.length === 0) return literal(queries[0] as string);
  const calls = cleaners.map(([name, argument]) => `.${name}(${argument === undefined ? '' : valueCode(argument)})`);
  return `field(${queries.map(literal).join(', ')})${calls.join('')}`;
}

export const fieldsCode = (fields: FieldPlan[]): string =>
  `{\n${indented(fields.map((one) => `${keyCode(one.name)}: ${readerCode(one)},`).join('\n'))}\n}`;

export const pathCode = (start: string, path: Path, dot = '?.'): string =>
  start + path.map((key) => (isName(key) ? `${dot}${key}` : `${dot === '.' ? '' : dot}[${valueCode(key)}]`)).join('');
