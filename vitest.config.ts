import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const built = (path: string) => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

const assets = fileURLToPath(new URL('../shared/assets', import.meta.url));

const resolve = {
  alias: [
    { find: /^render-crawl$/, replacement: built('index.js') },
    { find: /^render-crawl\/testing$/, replacement: built('testing/index.js') },
  ],
};

const common = {
  env: { RENDER_CRAWL_OFFLINE: '1', ...(existsSync(assets) && { RENDER_CRAWL_ASSETS: assets }) },
  // Many tests wait for a browser or a server, so there are more workers than cores.
  maxWorkers: Math.max(4, availableParallelism()),
  testTimeout: 180_000,
  hookTimeout: 180_000,
};

const files = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((file) => `test/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.ts') && !file.startsWith('test/fixtures/'));
const mocks = (file: string) => readFileSync(file, 'utf8').includes('vi.mock(');

export default defineConfig({
  test: {
    // Node loads dist/ much sooner by itself, but `vi.mock` reaches only what Vitest loads.
    projects: [
      {
        resolve,
        test: {
          ...common,
          name: 'native',
          include: files.filter((file) => !mocks(file)),
          server: { deps: { external: [/\/dist\//] } },
        },
      },
      { resolve, test: { ...common, name: 'mocked', include: files.filter(mocks) } },
    ],
    globalSetup: 'test/support/global-setup.ts',
  },
});
