import type { Item } from '../core/events.js';

/** Whether an item has a value in `field`, whose dots reach inside. `0` and `false` are values. */
export function isFilled(item: Item, field: string): boolean {
  const path = Object.hasOwn(item, field) ? [field] : field.split('.');
  const value: unknown = path.reduce(
    (outer, key) => (Object.hasOwn(Object(outer), key) ? outer[key] : undefined),
    item,
  );
  if (typeof value === 'string') return value.trim() !== '';
  if (Array.isArray(value)) return value.length > 0;
  return value !== undefined && value !== null && !Number.isNaN(value);
}
