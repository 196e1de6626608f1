import { z } from 'zod';
import { version } from '../../util/package.js';
import type { Action } from '../action.js';
import { checkActions } from '../action-check.js';
import { actionErrorMode, count, duration, positive, renderMode, statusList } from '../request-options.js';

/** The settings of the engine, and the defaults for requests. */
export const crawlSettings = {
  concurrency: positive.default(16).describe('Requests in flight.'),
  concurrencyPerHost: positive.default(8).describe('Requests in flight to one host.'),
  delay: duration.default(0).describe('The pause between two requests to one host.'),
  jitter: z.number().min(0).max(1).default(0).describe('Adds up to this share of the delay, at random.'),
  autoThrottle: z
    .strictObject({
      enabled: z.boolean().default(false).describe("Set each host's delay by its latency; back off on 429 and 503."),
      target: z.number().positive().default(2).describe('Requests to keep in flight to one host, on average.'),
      maxDelay: duration.default(60_000).describe('The longest delay that it sets.'),
    })
    .prefault({}),
  order: z.enum(['breadth', 'depth']).default('breadth').describe('Among equal priorities: oldest first, or newest.'),
  render: renderMode.default(true).describe("`true` for the browser, `false` for plain HTTP, `'auto'` to find out."),
  actions: z
    .custom<readonly Action[]>(Array.isArray, 'expected a list of actions')
    .transform((actions) => checkActions(actions, 'The setting actions'))
    .default([])
    .describe('Actions for rendered requests that have none of their own.'),
  timeout: duration.positive().default(30_000).describe('One whole try of a request.'),
  actionTimeout: duration
    .positive()
    .default(5000)
    .describe('One action; for `scroll` and a repeated `click`, one step.'),
  callbackTimeout: duration
    .positive()
    .default(600_000)
    .describe("The longest that a callback, a pipeline or another of the spider's methods may go without progress."),
  retries: count
    .default(2)
    .describe(
      'Further tries after a network fault, or 408, 429 or 5xx; none for a POST that may have been carried out.',
    ),
  actionRetries: count.default(2).describe('Further tries after a required action fails.'),
  passwordRetries: count
    .default(0)
    .describe('Further tries after one that has sent a password. Where `actionRetries` is set, that is the default.'),
  onActionError: actionErrorMode.default('error').describe('What follows the last failed try of an action.'),
  allowStatus: statusList.default([]).describe('Statuses outside 200 to 299 that go to the callback; `true` for all.'),
  maxSize: count.default(256 * 2 ** 20).describe('Bytes in one body, after decompression.'),
  userAgent: z
    .string()
    .default(`Mozilla/5.0 (compatible; render-crawl/${version})`)
    .describe('Sent by the browser and over HTTP, unless the session has its own.'),
  robots: z.boolean().default(true).describe('Obey robots.txt.'),
  maxDepth: count.optional().describe('Links to follow from a start request.'),
  maxPages: positive.optional().describe('Stop after this many pages.'),
  maxItems: positive.optional().describe('Stop after this many items.'),
  maxTime: duration.positive().optional().describe('Stop after this long.'),
  maxErrors: positive.optional().describe('Stop after this many failed requests and thrown errors.'),
  maxOutage: duration
    .default(300_000)
    .describe('How long a failing host is paused and probed before it is given up; 0 never pauses one.'),
  maxLoss: z
    .number()
    .min(0)
    .max(1)
    .default(0.1)
    .describe('The run fails past this share of its pages, start requests, sitemaps, images, files or items lost.'),
  maxItemSize: positive.default(64 * 2 ** 20).describe('Characters in one item, as JSON.'),
  maxMemory: positive.optional().describe("Megabytes for the crawler's own process: it sheds load, then stops."),
  incremental: z.boolean().default(false).describe('With a job: later runs skip the pages that gave items.'),
  workDir: z.string().default('.render-crawl').describe('Holds the cache, failures, rejected items and run history.'),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info').describe('The least that is logged.'),
  logFile: z.string().optional().describe('Takes the log, as JSON Lines, in the place of standard error.'),
};
