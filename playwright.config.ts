import { defineConfig } from '@playwright/test';

export default defineConfig({
  testDir: 'test/e2e',
  // Without the root's `paths`, so that 'render-crawl' is the built package, loaded as it is.
  tsconfig: 'test/e2e/tsconfig.json',
  build: { external: ['**/dist/**'] },
  globalSetup: './test/support/global-setup.ts',
  timeout: 180_000,
  expect: { timeout: 30_000 },
  workers: 2,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  use: { screenshot: 'only-on-failure' },
});
