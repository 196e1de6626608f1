import { z } from 'zod';
import type { Item } from './events.js';

/** The part of the Standard Schema interface that is used: zod, Valibot and ArkType schemas all have it. */
export interface ItemSchema<Shape = Item, Checked = unknown> {
  readonly '~standard': {
    validate(value: unknown): SchemaResult | Promise<SchemaResult>;
    readonly types?: { readonly input: Shape; readonly output?: Checked };
  };
}

interface SchemaResult {
  value?: unknown;
  issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

export const itemSchema = z.custom(
  (value) => '~standard' in Object(value),
  'expected a zod schema, or any Standard Schema',
);

/** The item as the schema gives it back, or what is wrong with it. */
export async function checkItem(schema: ItemSchema<unknown>, item: Item): Promise<Item | string> {
  const { value, issues } = await schema['~standard'].validate(item);
  if (!issues) return value as Item;
  return issues
    .map(({ path = [], message }) => {
      const keys = path.map((part) => String(typeof part === 'object' ? part.key : part));
      return keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
    })
    .join('; ');
}
