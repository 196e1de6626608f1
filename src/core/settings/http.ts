import { z } from 'zod';
import { count, credentials, duration, headerMap } from '../request-options.js';

const refererPolicies = [
  'no-referrer',
  'no-referrer-when-downgrade',
  'same-origin',
  'origin',
  'strict-origin',
  'origin-when-cross-origin',
  'strict-origin-when-cross-origin',
  'unsafe-url',
] as const;

/** The settings of the HTTP handler and of the built-in middleware. */
export const httpSettings = {
  headers: headerMap
    .default({})
    .describe(
      "Headers for the crawl's own origins. Ordinary ones go everywhere, and credentials to `authOrigins` only.",
    ),
  auth: credentials.optional().describe('`{ bearer }` or `{ username, password }`, sent to `authOrigins` only.'),
  authOrigins: z
    .array(z.url({ protocol: /^https?$/, error: 'expected an origin, such as https://api.example' }))
    .optional()
    .describe(
      'Where the credentials in `auth` and `headers` go. The default is the origin of the first start request.',
    ),
  refererPolicy: z
    .enum(refererPolicies)
    .default('strict-origin-when-cross-origin')
    .describe('What `Referer` tells, for links on a page that states no policy.'),
  maxRedirects: count.default(20).describe('Redirects that one request follows.'),
  ignoreTlsErrors: z.boolean().default(false).describe('Accept certificates that cannot be verified.'),
  debugCookies: z.boolean().default(false).describe('Log the cookies sent and received, with their values hidden.'),
  proxy: z.string().optional().describe("The proxy for requests with none of their own; `''` ignores `HTTP_PROXY`."),
  rotate: z
    .strictObject({
      proxies: z.array(z.string().min(1)).default([]).describe('Proxies to use in turn.'),
      userAgents: z.array(z.string().min(1)).default([]).describe('User agents to use in turn.'),
      rest: duration
        .default(60_000)
        .describe('How long one that failed is left out; doubled for each failure in a row.'),
    })
    .prefault({}),
  retryDelay: duration.default(500).describe('The pause before the first retry; doubled for each one after it.'),
  maxRetryDelay: duration
    .default(120_000)
    .describe('The longest pause before a retry. A longer `Retry-After` counts as an outage.'),
  retryStatus: z
    .array(z.number().int())
    .optional()
    .describe('The statuses that are retried, in the place of 408, 429 and 5xx.'),
  robotsAgent: z
    .string()
    .regex(/^[\w-]+$/, 'expected a name of letters, digits and dashes, with no version')
    .optional()
    .describe('The name to look for in robots.txt. The default is the name of the bot in the user agent.'),
  allowPrivateAddresses: z
    .boolean()
    .default(false)
    .describe('Let a crawl of public hosts go to loopback, private and link-local addresses.'),
  cache: z
    .strictObject({
      enabled: z.boolean().default(false).describe('Keep responses on disk, and answer from there.'),
      policy: z.enum(['all', 'http']).default('all').describe("`'all'` keeps everything; `'http'` follows RFC 9111."),
      expires: z.number().min(0).optional().describe('The age past which a stored response is fetched again.'),
      offline: z.boolean().default(false).describe('Answer from the cache alone, with no network and no browser.'),
      dir: z.string().min(1).optional().describe('The folder. The default is `cache/<spider>` in `workDir`.'),
    })
    .prefault({}),
};
