import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

/** The production build of an app in this folder. */
export function bundle(entry, options) {
  const entryPoints = [fileURLToPath(new URL(entry, import.meta.url))];
  const built = buildSync({ entryPoints, bundle: true, minify: true, write: false, jsx: 'automatic', ...options });
  return built.outputFiles[0].contents;
}
