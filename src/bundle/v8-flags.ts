import { setFlagsFromString } from 'node:v8';
import { coreCount } from '../core/cores.js';

/** V8 prints an error for a flag that it does not know. These are known from Node 20 to Node 26. */
const LAST_KNOWN = 26;

interface Tuning {
  /** What marks a user's own flags of this kind. */
  kind: RegExp;
  ours: string;
  usual: string;
  lastKnown?: number;
}

/** V8 would let the heap grow to several times what is live. */
const SMALL_HEAP: Tuning = {
  kind: /semi[-_]space|heap[-_]growing/,
  ours: '--heap-growing-percent=30 --semi-space-growth-factor=1',
  usual: '--heap-growing-percent=0 --semi-space-growth-factor=2',
};
/** Much of the optimiser's work is inlining, and functions that are barely warm. */
const LESS_OPTIMISING: Tuning[] = [
  { kind: /inlin/, ours: '--no-turbo-inlining', usual: '--turbo-inlining' },
  { kind: /budget/, ours: '--interrupt-budget=270336', usual: '--interrupt-budget=67584', lastKnown: 20 },
];
/** With so few, the optimiser takes its core from a tab. With more, the main thread's speed matters most. */
const FEW_CORES = 4;
const USUAL_WASM = '--wasm-lazy-compilation --wasm-dynamic-tiering --wasm-tier-up';
const PLAIN_WASM = USUAL_WASM.replaceAll('--', '--no-');

let tuned: Tuning[] = [];

/** A user's own flags of the same `kind` stand. */
function maySet(kind: RegExp, lastKnown = LAST_KNOWN): boolean {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  return Number.parseInt(process.versions.node, 10) <= lastKnown && !kind.test(given);
}

/** Beside a browser, Node handles few pages a second and keeps none. */
export function tuneForBrowser(): void {
  const wanted = [SMALL_HEAP, ...(coreCount() <= FEW_CORES ? LESS_OPTIMISING : [])];
  tuned = wanted.filter(({ kind, lastKnown }) => maySet(kind, lastKnown));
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
