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
  const known = new Map<string, Value>();
  return (text) => {
    let value = known.get(text);
    if (value === undefined) {
      value = compile(text);
      if (known.size >= MAX_REMEMBERED) known.clear();
      known.set(text, value);
    }
    return value;
  };
}
