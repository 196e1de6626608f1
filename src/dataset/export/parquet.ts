import { fileWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { Sample, ShardFormat } from './shards.js';

/** A reader holds a whole row group in memory, and so do we. */
const GROUP_ROWS = 100;
const GROUP_BYTES = 32 * 2 ** 20;

const TEXT_KEYS = [
  'id',
  'url',
  'page_url',
  'alt',
  'caption',
  'license',
  'text',
  'model',
  'time',
  'sha256',
  'phash',
] as const;

/** A type as Parquet has it: its own element, and then those of its children. */
type Type = [Partial<SchemaElement>, ...SchemaElement[]];

const field = (name: string, [own, ...children]: Type): SchemaElement[] => [
  { name, repetition_type: 'OPTIONAL', ...own },
  ...children,
];
const struct = (fields: Record<string, Type>): Type => [
  { num_children: Object.keys(fields).length },
  ...Object.entries(fields).flatMap(([name, type]) => field(name, type)),
];
const list = (element: Type): Type => [
  { converted_type: 'LIST', num_children: 1 },
  { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
  ...field('element', element),
];

const TEXT: Type = [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }];
const DOUBLE: Type = [{ type: 'DOUBLE' }];

type Column = [name: string, type: Type, read: (sample: Sample) => unknown];
const columns: Column[] = [
  ['label', TEXT, ({ row }) => row.label],
  // Hugging Face takes a column for a ClassLabel only if it has 64 bits.
  ['label_index', [{ type: 'INT64' }], ({ labelIndex }) => (labelIndex === undefined ? null : BigInt(labelIndex))],
  ['labels', list(TEXT), ({ row }) => row.labels],
  ['score', DOUBLE, ({ row }) => row.score],
  ['objects', list(struct({ label: TEXT, score: DOUBLE, box: list(DOUBLE) })), ({ row }) => row.objects],
  ['reviewed', [{ type: 'BOOLEAN' }], ({ row }) => row.reviewed],
  ['split', TEXT, ({ split }) => split],
  ['width', [{ type: 'INT32' }], ({ row }) => row.width],
  ['height', [{ type: 'INT32' }], ({ row }) => row.height],
  ...TEXT_KEYS.map((key): Column => [key, TEXT, ({ row }) => row[key]]),
  ['top', TEXT, ({ row }) => JSON.stringify(row.top)],
  ['columns', TEXT, ({ row }) => row.columns && JSON.stringify(row.columns)],
];

const schema: SchemaElement[] = [
  { name: 'root', num_children: columns.length + 1 },
  ...field('image', struct({ bytes: [{ type: 'BYTE_ARRAY' }], path: TEXT })),
  ...columns.flatMap(([name, type]) => field(name, type)),
];

/** Tells Hugging Face's `datasets` to decode the images, and what the classes are called. */
function metadataOf(names: readonly string[]): { key: string; value: string }[] {
  const features = {
    image: { _type: 'Image' },
    ...(names.length > 0 && { label_index: { names, _type: 'ClassLabel' } }),
  };
  return [{ key: 'huggingface', value: JSON.stringify({ info: { features } }) }];
}

export const parquet: ShardFormat = {
  extension: 'parquet',
  async write(file, samples, labels) {
    const writer = new ParquetWriter({ writer: fileWriter(file), schema, kvMetadata: metadataOf(labels) });
    let group: Sample[] = [];
    let size = 0;
    async function flush(): Promise<void> {
      const images = group.map(({ row, bytes }) => ({ bytes, path: row.file_name }));
      await writer.write({
        columnData: [
          { name: 'image', data: images, codec: 'UNCOMPRESSED', encoding: 'PLAIN', statistics: false },
          ...columns.map(([name, , read]) => ({ name, data: group.map((sample) => read(sample) ?? null) })),
        ],
      });
      [group, size] = [[], 0];
    }
    for await (const sample of samples) {
      group.push(sample);
      size += sample.bytes.length;
      if (group.length >= GROUP_ROWS || size >= GROUP_BYTES) await flush();
    }
    if (group.length > 0) await flush();
    await writer.finish();
  },
};
