import { UsageError } from '../../core/errors.js';
import type { FeedFormat, FeedLayout } from '../../core/output.js';
import { cannotAdd, type Format } from '../format.js';
import { enclosedFormat } from './enclosed.js';

function layoutFormat(name: string, layout: FeedLayout): Format {
  const { head, tail } = layout;
  const rows: FeedLayout['rows'] = (items, first) => (items.length > 0 ? layout.rows(items, first) : '');
  return enclosedFormat({ head, rows, tail }, (start, end, shown) => {
    const closing = Buffer.from(tail).toString('latin1');
    if (!start.startsWith(head.replace(/^\ufeff/, '')) || !end.endsWith(closing)) {
      throw cannotAdd(shown, `it does not begin and end as the format '${name}' does`);
    }
    return { covered: closing.length, first: end.length === Buffer.byteLength(head + tail), tail };
  });
}

/** Gives a user's format what the built-in ones have: a job writes each item once, whenever it is killed. */
export function ownFormat(format: FeedFormat, fields?: string[]): Format {
  const layout = format.layout?.(fields);
  if (layout) return layoutFormat(format.name, layout);
  return {
    needsCopy: true,
    async open({ file }) {
      if (format.open) return format.open({ file, fields });
      throw new UsageError(`The format '${format.name}' gave no layout. Return { head, rows, tail } from layout().`);
    },
  };
}
