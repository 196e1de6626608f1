import { LRUCache } from 'lru-cache';
import { requirePackage } from './require-package.js';

/** Makes a value when it is first asked for. */
export function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

/** A package that loads when first used. It is `require`d, as the methods of a response are synchronous. */
export function lazy<Module>(name: string): () => Module {
  return once(() => requirePackage<Module>(name));
}

const MAX_REMEMBERED = 1000;

/** Remembers what `compile` made of recent texts. */
export function cached<Value>(compile: (text: string) => Value): (text: string) => Value {
  const known = new LRUCache<string, { value: Value }>({
    max: MAX_REMEMBERED,
    memoMethod: (text) => ({ value: compile(text) }),
  });
  return (text) => known.memo(text).value;
}
