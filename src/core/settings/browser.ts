import { z } from 'zod';
import { positive } from '../request-options.js';

const line = z.string().regex(/^[^\r\n\0]+$/, 'expected text with no line break');

const accepted = (use: (text: string) => unknown) => (text: string) => {
  try {
    use(text);
    return true;
  } catch {
    return false;
  }
};

const session = z
  .strictObject({
    proxy: z.string().describe('The URL of its proxy, with any user name and password.'),
    userAgent: line.describe('Its user agent.'),
    locale: z
      .string()
      .refine(accepted(Intl.getCanonicalLocales), "expected a language tag, such as 'de-DE'")
      .describe('Its language, such as `de-DE`.'),
    timezone: z
      .string()
      .refine(
        accepted((timeZone) => new Intl.DateTimeFormat('en', { timeZone })),
        "expected a time zone, such as 'Europe/Berlin'",
      )
      .describe('Its time zone, such as `Europe/Berlin`.'),
    viewport: z.strictObject({ width: positive, height: positive }).describe('The size of its window.'),
    device: z.string().describe("One of Playwright's devices, such as `Pixel 7`."),
    storageState: z.string().describe("A file to start from: Playwright's storage state, or exported cookies."),
    saveState: z.string().describe("A file that takes the session at the crawl's end, as Playwright's storage state."),
  })
  .partial();

export type SessionSettings = z.output<typeof session>;

export const browserSettings = {
  browser: z
    .strictObject({
      pages: positive
        .optional()
        .describe(
          'Tabs in the pool. The default comes from the cores and the memory, and follows how busy the cores are.',
        ),
      navigation: z
        .enum(['load', 'in-app'])
        .default('load')
        .describe("`'in-app'` moves through an app's own router, and checks that against real loads."),
      headed: z.boolean().default(false).describe('Show the browser, as `--headed` does.'),
      engine: z.enum(['chromium', 'firefox', 'webkit']).default('chromium').describe('Which browser renders.'),
      executable: z.string().optional().describe("The browser's program, as `RENDER_CRAWL_BROWSER` names it."),
      endpoint: z.string().optional().describe('The URL of a running browser: a DevTools or a Playwright server.'),
      args: z.array(z.string()).default([]).describe("More flags for the browser's command line."),
      sandbox: z
        .literal([true, false, 'auto'])
        .default('auto')
        .describe("Chromium's sandbox. `'auto'` has it on wherever it can start."),
      images: z
        .boolean()
        .default(true)
        .describe(
          'Load images and web fonts. `false` is quicker, but a page that waits for one may be read unfinished.',
        ),
      lean: z.boolean().default(false).describe('Load no images, fonts or trackers, as `--lean` does.'),
      block: z
        .array(z.union([z.string().min(1), z.instanceof(RegExp)]))
        .default([])
        .describe("Resource types, such as `'stylesheet'`, URL patterns and `'trackers'`, that pages may not load."),
      pagesPerTab: positive.default(200).describe('A tab is replaced after this many pages.'),
      maxTabMemory: positive.default(256).describe('A tab is replaced once its page holds this many megabytes.'),
      pagesPerContext: positive
        .default(2000)
        .describe("A session's browser context is replaced after this many pages."),
    })
    .prefault({}),
  sessions: z
    .record(z.string(), session)
    .default({})
    .describe('Identities, by name. A request that names no session uses `default`.'),
};
