import { UsageError } from './errors.js';

// JSON that also carries the built-in types that people put in items and `meta`. Such a value is written as
// {"$": tag, "v": payload}; an object that has a key "$" of its own is wrapped the same way. Jobs and caches
// on disk are in this form, so a tag can be added but never changed.
const revivers: Record<string, (payload: never) => unknown> = {
  date: (time: number | null) => new Date(time ?? Number.NaN),
  regexp: ([source, flags]: [string, string]) => new RegExp(source, flags),
  bytes: (base64: string) => Buffer.from(base64, 'base64'),
  bigint: (digits: string) => BigInt(digits),
  number: (text: string) => Number(text),
  map: (entries: [unknown, unknown][]) => new Map(entries),
  set: (members: unknown[]) => new Set(members),
  object: (entries: [string, unknown][]) => Object.fromEntries(entries),
};

type Tagged = { $: string; v: never };

function tagged(value: unknown): [string, unknown] | undefined {
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : ['number', String(value)];
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof Date) return ['date', Number.isNaN(value.getTime()) ? null : value.getTime()];
  if (value instanceof RegExp) return ['regexp', [value.source, value.flags]];
  if (value instanceof Uint8Array) return ['bytes', Buffer.from(value).toString('base64')];
  if (value instanceof Map) return ['map', [...value]];
  if (value instanceof Set) return ['set', [...value]];
  return undefined;
}

/** Whether JSON alone carries `value`. It gives up below `depth` levels, which also ends a circle. */
function isPlain(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  if (depth === 0 || '$' in value || 'toJSON' in value) return false;
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return false;
  return Object.values(value).every((member) => isPlain(member, depth - 1));
}

/** Writes a value as text that `decode` reads back. An instance of any other class is stored as JSON would. */
export function encode(value: unknown): string {
  // A replacer makes JSON.stringify several times slower.
  if (isPlain(value, 8)) return JSON.stringify(value);
  return JSON.stringify(value, function (this: Record<string, unknown>, key, plain) {
    const tag = tagged(this[key]);
    if (tag) return { $: tag[0], v: tag[1] };
    const clashes = typeof plain === 'object' && plain !== null && Object.hasOwn(plain, '$');
    return clashes ? { $: 'object', v: Object.entries(plain) } : plain;
  });
}

/** Levels of nesting that a value has to have to spare. */
const SPARE_LEVELS = 200;

/**
 * The length of `encode(value)`. How deep that can nest depends on how much of the stack is in use, so this throws for a
 * value near the limit, which a later call could fail on.
 */
export function encodedLength(value: unknown): number {
  if (isPlain(value, 8)) return JSON.stringify(value).length;
  let wrapped = value;
  for (let level = 0; level < SPARE_LEVELS; level++) wrapped = [wrapped];
  try {
    return encode(wrapped).length - 2 * SPARE_LEVELS;
  } catch (cause) {
    if (!(cause instanceof RangeError && /call stack/.test(cause.message))) throw cause;
    throw new RangeError('An item is nested too deeply to be written as JSON. Yield a flatter one.', { cause });
  }
}

export function decode<T = unknown>(text: string): T {
  if (!text.includes('{"$":')) return JSON.parse(text);
  // A reviver would run out of stack on values that `encode` can write. Here each holder comes before what it holds.
  const root = { value: JSON.parse(text) };
  const holders: Record<string, Tagged | null>[] = [root];
  const found: [holder: Record<string, unknown>, key: string, value: Tagged][] = [];
  for (const holder of holders) {
    for (const [key, value] of Object.entries(holder)) {
      if (typeof value !== 'object' || value === null) continue;
      holders.push(value as never);
      if (typeof value.$ === 'string') found.push([holder, key, value]);
    }
  }
  for (const [holder, key, { $, v }] of found.reverse()) holder[key] = revivers[$]?.(v);
  return root.value;
}

/** Throws unless `decode(encode(value))` would give `value` back. `path` names it in the message. */
export function assertStorable(value: unknown, path: string, parents: readonly unknown[] = []): void {
  const refuse = (what: string): never => {
    throw new UsageError(
      `${path} is ${what}, which cannot be stored with a request. ` +
        'Use plain objects, arrays, text, numbers, booleans, Date, RegExp, Buffer, Map or Set.',
    );
  };
  if (typeof value === 'function' || typeof value === 'symbol') refuse(`a ${typeof value}`);
  if (typeof value !== 'object' || value === null) return;
  if (parents.includes(value)) refuse('a circular reference');
  const tag = tagged(value);
  const plain = Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));
  if (!tag && !plain) refuse(`an instance of ${value.constructor?.name ?? 'a class'}`);
  const inside = tag ? tag[1] : value;
  if (typeof inside !== 'object' || inside === null) return;
  for (const [key, member] of Object.entries(inside)) assertStorable(member, `${path}.${key}`, [...parents, value]);
}
