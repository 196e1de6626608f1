import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import type { SettingsInput } from '../core/settings/schema.js';
import type { DryRunOptions } from '../dry-run/dry-run.js';

export interface TestOptions {
  /** The spider reads them as `crawl.args`. */
  args?: Record<string, string>;
  /** These win over the project's and the spider's. */
  settings?: SettingsInput;
}

export const testOptions = z
  .strictObject({
    args: z.record(z.string(), z.string()),
    settings: z.custom<SettingsInput>((value) => typeof value === 'object' && value !== null, 'expected an object'),
  })
  .partial();

/** Runs `work` with a `workDir` that is removed afterwards. The user's settings win over `defaults`, and those over it. */
export async function inScratch<Result>(
  { args, settings = {} }: TestOptions,
  defaults: SettingsInput,
  work: (options: DryRunOptions) => Promise<Result>,
): Promise<Result> {
  const workDir = await mkdtemp(join(tmpdir(), 'render-crawl-'));
  try {
    return await work({
      args,
      settings: { workDir, ...defaults },
      overrides: [{ source: 'the options', values: settings }],
    });
  } finally {
    await rm(workDir, { recursive: true, force: true, maxRetries: 3 });
  }
}
