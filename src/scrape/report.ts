// Tells the person what was taken, and what else there is.
import { redactUrl } from '../core/errors.js';
import { count } from '../monitor/words.js';
import { printable } from '../util/terminal-text.js';
import type { Findings } from './explore.js';
import { rowsSelector } from './find/selectors.js';
import { textOf } from './find/tree.js';
import type { List, Paging } from './plan.js';

function goesOn({ next, scroll }: Paging): string {
  if (!next) return scroll ? 'It goes on as it is scrolled.' : 'Nothing on the page leads to more of it.';
  const way = next.by === 'link' ? `the link ${next.query}` : `the button ${next.selector}`;
  return `It goes on by ${way}${scroll ? ', and each page is scrolled' : ''}.`;
}

const describe = ({ rows }: List): string =>
  `${count(rows.length, 'row')} at ${rowsSelector(rows)}, such as "${rows.slice(0, 1).map(textOf).join('').slice(0, 50)}"`;

export function report({ plan: { reads, sample, details }, lists, taken, api, needsForm }: Findings): string {
  const fields = Object.keys({ ...sample.example, ...details?.sample.example }).join(', ');
  const lines =
    'list' in reads
      ? [`Took the list at ${reads.list.rows}, with the fields ${fields}.`, goesOn(reads.paging)]
      : [
          'api' in reads
            ? `Reading the list from ${redactUrl(reads.api.url)}.`
            : `Took the page's one record, with the fields ${fields}.`,
        ];
  if (needsForm)
    lines.push(
      'Its pager submits a form, which scrape never does. To go on, --save the spider and add paginate() to it.',
    );
  const others = lists.flatMap((list, at) =>
    list.rows[0] === taken?.rows[0] ? [] : `  --list ${at + 1}  ${describe(list)}`,
  );
  if (others.length > 0) lines.push('To take another list, give one of its values with --example, or:', ...others);
  if (api && !('api' in reads)) {
    const { origin, pathname } = new URL(api.url);
    lines.push(
      `The records come from ${origin}${pathname}. Add --api to read that with no browser, or to --save the spider that does.`,
    );
  }
  return `${lines.map((line) => printable(line)).join('\n')}\n`;
}
