import { z } from 'zod';
import { duration, initScriptOption, prepareOption } from '../request-options.js';

/** The settings for what happens on a loaded page. */
export const pageSettings = {
  consent: z
    .enum(['reject', 'leave'])
    .default('leave')
    .describe("`'reject'` turns down the common consent dialogs before a page's actions run."),
  frames: z.boolean().default(true).describe("Put the content of a page's frames in its response."),
  visibleOnly: z.boolean().default(false).describe('Leave what is not displayed out of a rendered response.'),
  initScript: (initScriptOption as z.ZodType<string, string | (() => unknown) | false>)
    .optional()
    .describe('A function, or source text, that runs in each document before its own scripts.'),
  prepare: prepareOption.optional().describe("The spider's method that gets the live `Page` before it navigates."),
  findPictures: z
    .literal([true, false, 'auto'])
    .default('auto')
    .describe('Look for CSS backgrounds, blobs and recycled images. Only `false` saves each page that pass.'),
  settle: z
    .strictObject({
      timeout: duration.positive().default(15_000).describe('The longest wait for a page to settle; then it is read.'),
      maxRequest: duration
        .default(4000)
        .describe("The longest wait for a request to another site, or for any once the spider's own wait has held."),
      maxTimer: duration
        .default(2900)
        .describe('How much of its own time a page gets once its requests have been answered.'),
      ignore: z
        .array(z.union([z.string().min(1), z.instanceof(RegExp)]))
        .default([])
        .describe('URL patterns of requests that are never waited for.'),
    })
    .prefault({}),
};
