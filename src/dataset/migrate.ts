import { isKept, type Row } from './format.js';

/** A row of version 1, with the columns that version 2 added. A later row comes back as it is. */
export function migrateRow<Kind extends Row>(row: Kind): Kind {
  if (row.fetched !== undefined) return row;
  const added = { labels: [], objects: [], reviewed: false, original_bytes: 0, fetched: row.time };
  if (isKept(row)) {
    const format = /\.(png|webp|avif)$/i.exec(row.file_name)?.[1]?.toLowerCase() ?? 'jpeg';
    return { ...row, ...added, labels: row.label === null ? [] : [row.label], format, crop: [] };
  }
  // Version 1 also gave these reasons for a time-out, and for formats that can now be read.
  const rules = /^(broken|notImage)$/.test(row.reason) ? '' : row.rules;
  return { ...row, ...added, caption: '', license: '', text: '', model: '', phash: '', signature: '', rules };
}
