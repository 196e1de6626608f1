import { setFlagsFromString } from 'node:v8';

/** V8 prints an error for a flag that it does not know. These are known from Node 20 to Node 26. */
const LAST_KNOWN = 26;
/** For each: what marks a user's own flags of its kind, ours, and V8's usual ones. */
const BESIDE_A_BROWSER = [
  // V8 would let the heap grow to several times what is live.
  {
    kind: /semi[-_]space|heap[-_]growing/,
    ours: '--heap-growing-percent=30 --semi-space-growth-factor=1',
    usual: '--heap-growing-percent=0 --semi-space-growth-factor=2',
  },
  // Inlining is a third of the optimiser's work, which takes its core from a tab.
  { kind: /inlin/, ours: '--no-turbo-inlining', usual: '--turbo-inlining' },
  // Much of the rest goes to functions that are barely warm. Later versions of V8 lack this flag.
  { kind: /budget/, ours: '--interrupt-budget=270336', usual: '--interrupt-budget=67584', lastKnown: 20 },
];
const USUAL_WASM = '--wasm-lazy-compilation --wasm-dynamic-tiering --wasm-tier-up';
const PLAIN_WASM = USUAL_WASM.replaceAll('--', '--no-');

let tuned: typeof BESIDE_A_BROWSER = [];

/** A user's own flags of the same `kind` stand. */
function maySet(kind: RegExp, lastKnown = LAST_KNOWN): boolean {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  return Number.parseInt(process.versions.node, 10) <= lastKnown && !kind.test(given);
}

/** Beside a browser, Node handles few pages a second and keeps none, and no core is idle. */
export function tuneForBrowser(): void {
  tuned = BESIDE_A_BROWSER.filter(({ kind, lastKnown }) => maySet(kind, lastKnown));
  for (const { ours } of tuned) setFlagsFromString(ours);
}

/** A code cache is refused under other flags than those that it was made with. */
export function withUsualFlags(work: () => void): void {
  for (const { usual } of tuned) setFlagsFromString(usual);
  work();
  for (const { ours } of tuned) setFlagsFromString(ours);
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
