import { z } from 'zod';
import { duration, positive } from '../request-options.js';

/** The settings for finding out why a page failed. */
export const debugSettings = {
  debug: z
    .strictObject({
      slow: duration.optional().describe('The pause before each action and after each page: 400 if headed, else none.'),
      pause: z.boolean().default(true).describe('Headed and in a terminal: stop at a failed action, and ask.'),
      devtools: z.boolean().default(false).describe("Headed: open Chromium's developer tools."),
      trace: z.boolean().default(false).describe('Keep a Playwright trace of each failed request. Uses one tab.'),
    })
    .prefault({}),
  evidence: z
    .strictObject({
      enabled: z.boolean().default(true).describe('Keep the screenshot, HTML and console of each failed request.'),
      maxDisk: z.number().positive().default(100).describe("Megabytes for a spider's evidence; the oldest goes first."),
      maxRepeats: positive.default(50).describe('Failures of one kind that leave evidence in a run.'),
    })
    .prefault({}),
};
