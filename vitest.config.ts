import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const built = (path: string) => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

const assets = fileURLToPath(new URL('../shared/assets', import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^render-crawl$/, replacement: built('index.js') },
      { find: /^render-crawl\/testing$/, replacement: built('testing/index.js') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/e2e/**', 'test/fixtures/**'],
    globalSetup: 'test/support/global-setup.ts',
    env: { RENDER_CRAWL_OFFLINE: '1', ...(existsSync(assets) && { RENDER_CRAWL_ASSETS: assets }) },
    // Many tests wait for a browser or a server, so there are more workers than cores.
    maxWorkers: Math.max(4, availableParallelism()),
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
