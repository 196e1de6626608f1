// Bundlers resolve this package by the `module` condition, which leads here. The real entry points cannot be bundled:
// they read files beside them, start child processes and load native code. So a bundle loads them as it runs.

// Not `require`, which a bundler would follow, or turn into an error in an ES module.
const { createRequire } = process.getBuiltinModule('node:module');

/** The file that this code ended up in. An ES module has no `__filename`, so the program's main file stands in. */
function bundlePath(): string {
  const main = process.argv[1] ?? '';
  return typeof __filename === 'string' ? __filename : createRequire(main).resolve(main);
}

function findInstalled(entryPoint: string): string {
  try {
    return createRequire(bundlePath()).resolve(entryPoint);
  } catch (cause) {
    throw new Error(
      'render-crawl cannot run from inside a bundle, and no copy of it was found beside this one. Mark it as ' +
        'external (for esbuild, --external:render-crawl), and install it where the program runs.',
      { cause },
    );
  }
}

/** The exports of the copy of `entryPoint` that is installed beside the bundle. */
function loadInstalled(entryPoint: string): unknown {
  const file = findInstalled(entryPoint);
  return createRequire(file)(file);
}

export = loadInstalled;
