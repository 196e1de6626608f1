// After a redesign: where a contract's example values are now.
import type { Element } from 'domhandler';
import type { Response } from '../core/response.js';
import { literal } from '../recorder/spider-text.js';
import { listWith } from './find/choose.js';
import { type Examples, fitExamples, likeness } from './find/examples.js';
import { findLists } from './find/lists.js';
import { findPagers } from './find/pagers.js';
import { shownFields } from './find/record.js';
import { rowsSelector } from './find/selectors.js';
import { bodyOf } from './find/tree.js';
import type { List } from './plan.js';
import { keyCode, readerCode } from './write/code.js';

export interface Relocation {
  /** The page shows the whole example, and the callback gave no record with those values. */
  isMisread: boolean;
  /** What to tell the person. */
  lines: string[];
}

function pagerLine(body: Element, list: List): string[] {
  const [pager] = findPagers(body, list, []);
  const selector = pager?.link?.query ?? pager?.selector;
  return selector ? [`  the pager: ${literal(selector)}`] : [];
}

/** `records` are what the callback gave. */
export function relocate(response: Response, example: Examples, records: unknown[]): Relocation {
  const wanted = Object.entries(example);
  if (response.css('body').length === 0) return { isMisread: false, lines: [] };
  const body = bodyOf(response);
  const inList = listWith(findLists(body), response, example);
  const onPage = { list: undefined, fit: fitExamples(shownFields([response]), example) };
  const { list, fit } = inList && inList.fit.strength >= onPage.fit.strength ? inList : onPage;
  const { fields } = fit;
  if (fields.size === 0)
    return {
      isMisread: false,
      lines: ["None of the example's values is on the page. Give the contract a record that is."],
    };

  const isExample = (read: (name: string) => unknown): boolean =>
    wanted.every(([name, value]) => likeness(read(name), value) === 2);
  const isShown = [...fields.values()][0]?.values.some((_value, row) =>
    isExample((name) => fields.get(name)?.values[row]),
  );
  const lines = wanted.map(([name]) => {
    const field = fields.get(name);
    return `  ${keyCode(name)}: ${field ? readerCode(field) : 'not found'}`;
  });
  return {
    isMisread: Boolean(isShown) && !records.some((record) => isExample((name) => Object(record)[name])),
    lines: [
      list ? `The example is now in the rows ${literal(rowsSelector(list.rows))}, at:` : 'The example is now at:',
      ...lines,
      ...(list ? pagerLine(body, list) : []),
    ],
  };
}
