import { SelectError } from './errors.js';

/** Elements and comments in one document. */
export const MAX_NODES = 1_000_000;
/** Elements inside one another. The HTML parser's work for each tag grows with the depth. */
export const MAX_DEPTH = 2000;
export const MAX_ATTRIBUTES = 1000;
/** Links taken from one page at once. */
export const MAX_LINKS = 200_000;
/** Cells that one call of `tables()` lays out, with their spans spread. */
export const MAX_CELLS = 2_000_000;
/** Tables inside one another. Each reads the text of those inside it. */
export const MAX_TABLE_DEPTH = 20;

export function overLimit(limit: number, what: string, fix = 'Read response.text instead.'): SelectError {
  return new SelectError(`The document is over the limit of ${limit.toLocaleString('en')} ${what}. ${fix}`);
}

export function checkTree(nodes: number, depth: number): void {
  if (nodes > MAX_NODES) throw overLimit(MAX_NODES, 'elements', 'Read response.text, or stream it with xmlNodes().');
  if (depth > MAX_DEPTH) throw overLimit(MAX_DEPTH, 'levels of nesting');
}
