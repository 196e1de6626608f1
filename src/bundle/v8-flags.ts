import { setFlagsFromString } from 'node:v8';

/** V8 prints an error for a flag that it does not know. These are known from Node 20 to Node 26. */
const LAST_KNOWN = 26;
const SMALL_HEAP = '--heap-growing-percent=30 --semi-space-growth-factor=1';
const USUAL_HEAP = '--heap-growing-percent=0 --semi-space-growth-factor=2';
const USUAL_WASM = '--wasm-lazy-compilation --wasm-dynamic-tiering --wasm-tier-up';
const PLAIN_WASM = USUAL_WASM.replaceAll('--', '--no-');

let small = false;

/** A user's own flags of the same `kind` stand. */
function maySet(kind: RegExp): boolean {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  return Number.parseInt(process.versions.node, 10) <= LAST_KNOWN && !kind.test(given);
}

/**
 * Beside a browser, Node handles few pages a second and keeps none, yet V8 would let its heap grow to several times
 * what is live.
 */
export function keepHeapSmall(): void {
  small = maySet(/semi[-_]space|heap[-_]growing/);
  if (small) setFlagsFromString(SMALL_HEAP);
}

/** A code cache is refused under other flags than those that it was made with. */
export function withUsualHeap(work: () => void): void {
  if (small) setFlagsFromString(USUAL_HEAP);
  work();
  if (small) setFlagsFromString(SMALL_HEAP);
}

/**
 * A `WebAssembly` whose modules are never optimised, for the bundle. Its one module is undici's parser of HTTP, which V8
 * would optimise at the first response, for over 100 ms and 30 MB, to save a few microseconds on each of the rest.
 */
export function plainWebAssembly(): typeof WebAssembly {
  if (!maySet(/wasm|liftoff|jitless/)) return globalThis.WebAssembly;
  const Module = new Proxy(WebAssembly.Module, {
    construct(target, args) {
      setFlagsFromString(PLAIN_WASM);
      try {
        return Reflect.construct(target, args);
      } finally {
        setFlagsFromString(USUAL_WASM);
      }
    },
  });
  return Object.create(WebAssembly, { Module: { value: Module } });
}
