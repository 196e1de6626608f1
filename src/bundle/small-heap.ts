import { setFlagsFromString } from 'node:v8';

/** V8 prints an error for a flag that it does not know. These are known from Node 20 to Node 24. */
const LAST_KNOWN = 24;
const SMALL = '--heap-growing-percent=30 --semi-space-growth-factor=1';
const USUAL = '--heap-growing-percent=0 --semi-space-growth-factor=2';

let small = false;

/**
 * Beside a browser, Node handles few pages a second and keeps none, yet V8 would let its heap grow to several times
 * what is live. A user's own sizes stand.
 */
export function keepHeapSmall(): void {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  if (Number.parseInt(process.versions.node, 10) > LAST_KNOWN || /semi[-_]space|heap[-_]growing/.test(given)) return;
  small = true;
  setFlagsFromString(SMALL);
}

/** A code cache is refused under other flags than those that it was made with. */
export function withUsualHeap(work: () => void): void {
  if (small) setFlagsFromString(USUAL);
  work();
  if (small) setFlagsFromString(SMALL);
}
