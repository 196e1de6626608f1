import type { z } from 'zod';
import { UsageError } from '../errors.js';
import { nearest, shapeAt, validate } from '../validate.js';
import { type Settings, settingsSchema } from './schema.js';

type Values = Record<string, unknown>;

/** Settings from one place. */
export interface Layer {
  source: string;
  values: Values;
}

const PREFIX = 'RENDER_CRAWL_';
/** Variables that other parts read. */
const NOT_SETTINGS = ['RENDER_CRAWL_BROWSER', 'RENDER_CRAWL_ASSETS', 'RENDER_CRAWL_OFFLINE'];
/** Objects that are one value, and so are replaced whole. */
const WHOLE = ['auth'];

export const isGroup = (value: unknown): value is Values =>
  typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));

/** Later layers win; groups are merged key by key. A wrong value's error names the layer that has it. */
export function resolveSettings(layers: readonly Layer[]): Settings {
  const merged = layers.reduce((all, { values }) => merge(all, values), {} as Values);
  const { data, error } = settingsSchema.safeParse(merged);
  if (data?.browser.lean) Object.assign(data.browser, { images: false, block: [...data.browser.block, 'trackers'] });
  if (data)
    return { ...data, passwordRetries: Number(merged.passwordRetries ?? merged.actionRetries ?? data.passwordRetries) };
  const [issue] = error.issues as [z.core.$ZodIssue];
  const path = [...issue.path, ...(issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [])].map(String);
  return validate(
    settingsSchema,
    merged,
    `Settings from ${sourceOf(layers, path) ?? sourceOf(layers, path.slice(0, 1))}`,
  );
}

/** The last layer that sets `path`. */
export function sourceOf(layers: readonly Layer[], path: readonly string[]): string | undefined {
  return layers.findLast(({ values }) => valueAt(values, path) !== undefined)?.source;
}

export function valueAt(values: unknown, path: readonly string[]): unknown {
  return path.reduce((value, key) => (value as Values | undefined)?.[key], values);
}

function merge(base: Values, over: Values): Values {
  const merged = new Map(Object.entries(base));
  for (const [key, value] of Object.entries(over)) {
    if (value === undefined) continue;
    const below = merged.get(key);
    const sameKind =
      !WHOLE.includes(key) || Object.hasOwn(Object(below), 'bearer') === Object.hasOwn(Object(value), 'bearer');
    merged.set(key, isGroup(below) && isGroup(value) && sameKind ? merge(below, value) : value);
  }
  return Object.fromEntries(merged);
}

/** Every setting's path and schema. A group stands for its members. */
export function settingPaths(path: string[] = []): { path: string[]; schema: z.ZodType }[] {
  return Object.entries(shapeAt(settingsSchema, path) ?? {}).flatMap(([key, schema]) =>
    schema.def.type === 'prefault' ? settingPaths([...path, key]) : [{ path: [...path, key], schema }],
  );
}

export const variableOf = (path: readonly string[]): string =>
  PREFIX + path.map((key) => key.replace(/[A-Z]/g, '_$&').toUpperCase()).join('_');

export function environmentLayers(env: NodeJS.ProcessEnv): Layer[] {
  const given = Object.keys(env).filter((name) => name.startsWith(PREFIX) && env[name] && !NOT_SETTINGS.includes(name));
  if (given.length === 0) return [];
  const fold = (name: string): string => name.slice(PREFIX.length).replaceAll('_', '').toUpperCase();
  const known = new Map(settingPaths().map(({ path }) => [variableOf(path), path]));
  return given.sort().map((name) => {
    const path = [...known].find(([variable]) => fold(variable) === fold(name))?.[1];
    if (path) return layerOf(name, path, env[name] as string);
    const tails = [...known.keys(), ...NOT_SETTINGS].map((variable) => variable.slice(PREFIX.length));
    const match = nearest(name.slice(PREFIX.length), tails);
    const hint = match ? `Did you mean ${PREFIX}${match}?` : 'Unset it; `render-crawl settings` lists the settings.';
    throw new UsageError(`The variable ${name} names no setting. ${hint}`);
  });
}

/** Reads `key=value`, as given to `-s`. */
export function assignmentLayer(assignment: string): Layer {
  const [, key, text] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(assignment) ?? [];
  if (key === undefined) throw new UsageError(`-s takes key=value, such as -s concurrency=4. It got '${assignment}'.`);
  return layerOf(`-s ${key}`, key.split('.'), text as string);
}

/** Text can be meant as JSON, as itself, as a switch or as a list: the first reading that the setting takes wins. */
function layerOf(source: string, path: readonly string[], text: string): Layer {
  const nest = (value: unknown): Values => path.reduceRight((inner, key) => ({ [key]: inner }), value) as Values;
  const literal = (part: string): unknown => {
    try {
      return JSON.parse(part);
    } catch {
      return part.trim();
    }
  };
  const word = text.trim().toLowerCase();
  const switched = /^(true|yes|on|1)$/.test(word) ? [true] : /^(false|no|off|0)$/.test(word) ? [false] : [];
  const list = text.split(',').filter((part) => part.trim());
  const readings = [literal(text), text, word, ...switched, list.map(literal), list.map((part) => part.trim())];
  const fits = (reading: unknown): boolean =>
    !settingsSchema
      .safeParse(nest(reading))
      .error?.issues.some(({ path: at }) => path.every((key, i) => at[i] === key));
  // A missing sibling, as when `auth.username` comes before `auth.password`, hides the type of this one.
  const isPart = WHOLE.includes(path[0] as string) && path.length > 1;
  // No reading is tried after one that fits: a wrong list of actions throws.
  const first = isPart ? text : readings[Math.max(0, readings.findIndex(fits))];
  return { source, values: nest(first) };
}
