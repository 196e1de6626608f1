import { createRequire } from 'node:module';
import { namedHome, writableHome } from '../../../util/home.js';

/** Loads Playwright on first use. `require` is the quicker way in: `import` first scans its bundle for exports. */
export function playwright(): typeof import('playwright') {
  // It asks for the home folder as it loads, and throws if there is none.
  if (!namedHome()) process.env.HOME = writableHome();
  return createRequire(import.meta.url)('playwright');
}
