import type { Item } from '../core/events.js';

/** Whether JSON.stringify might lose or refuse a part of the value. It looks `depth` levels down. */
function needsCare(value: unknown, depth = 32): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint';
  if (depth === 0) return true;
  if (Array.isArray(value)) return value.some((member) => needsCare(member, depth - 1));
  if (value.constructor !== Object) return !(value instanceof Date);
  for (const key in value) if (needsCare((value as Item)[key], depth - 1)) return true;
  return false;
}

export const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');

function replacer(this: Item, key: string, value: unknown): unknown {
  const raw = this[key];
  if (typeof raw === 'bigint') return Number.isSafeInteger(Number(raw)) ? Number(raw) : String(raw);
  if (raw instanceof Uint8Array) return base64(raw);
  if (raw instanceof Map) return Object.fromEntries(raw);
  if (raw instanceof Set) return [...raw];
  return raw instanceof RegExp ? String(raw) : value;
}

/** JSON for other programs to read: bytes are base64, a Map an object, a Set a list, and a huge integer text. */
export function toJson(value: unknown): string {
  // A replacer takes JSON.stringify off its fast path.
  return (needsCare(value) ? JSON.stringify(value, replacer) : JSON.stringify(value)) ?? 'null';
}

/** A value as the text of one cell. Lists and objects are JSON. */
export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  const json = toJson(value);
  return json === 'null' ? '' : json.startsWith('"') ? JSON.parse(json) : json;
}

/** An item's own field. Names come from pages, and `item.constructor` is not one of them. */
export const fieldOf = (item: Item, name: string): unknown => (Object.hasOwn(item, name) ? item[name] : undefined);

/** The item with only `fields`, in their order. */
export const pick = (item: Item, fields: readonly string[]): Item =>
  Object.fromEntries(fields.filter((name) => Object.hasOwn(item, name)).map((name) => [name, item[name]]));
