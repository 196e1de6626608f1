import { createRequire } from 'node:module';

/** Loads Playwright on first use. `require` is the quicker way in: `import` first scans its bundle for exports. */
export function playwright(): typeof import('playwright') {
  return createRequire(import.meta.url)('playwright');
}
