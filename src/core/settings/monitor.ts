import { z } from 'zod';
import { duration } from '../request-options.js';

const SHARE = 'expected a share from 0 to 1, such as 0.9';
const share = z.number(SHARE).min(0, SHARE).max(1, SHARE);
const PORT = 'expected true, false or a port from 0 to 65535';

/** A refinement, since the message of a failed one leaves out the value, and these URLs are secrets. */
const secretUrl = (protocol: RegExp, message: string): z.ZodString =>
  z
    .string()
    .trim()
    .refine((text) => protocol.test(text) && Boolean(URL.parse(text)?.host), message);

const address = z.string().regex(/^[^\r\n]*\S@\S[^\r\n]*$/, 'expected an email address');

export const monitorSettings = {
  dashboard: z
    .union([z.boolean(), z.int().min(0, PORT).max(65_535, PORT)], PORT)
    .default(false)
    .describe('Serve the dashboard on loopback: `true` for a free port, or a port.'),
  dashboardToken: z
    .string()
    .regex(/^[\w.~-]{16,256}$/, 'expected 16 to 256 letters, digits, - or _')
    .optional()
    .describe("The dashboard's token, in the place of a random one."),
  history: z
    .boolean()
    .optional()
    .describe('Record the run in `workDir`. The command line does; the library does only for `monitors.maxDrop`.'),
  monitors: z
    .strictObject({
      minItems: z.int().min(0).optional().describe('Fail a run with fewer items.'),
      minFill: z
        .record(z.string(), share)
        .optional()
        .describe('For each field: fail a run in which a smaller share of the items has a value in it.'),
      maxErrorRate: share.optional().describe('Fail a run in which a larger share of the requests fails for good.'),
      maxDrop: share.optional().describe('Fail a run whose items fall by a larger share against earlier runs.'),
      maxStall: duration.positive().optional().describe('Fail a run that goes longer with no page, item or image.'),
    })
    .prefault({}),
  alerts: z
    .strictObject({
      webhook: secretUrl(/^https?:\/\//i, 'expected an http:// or https:// URL')
        .optional()
        .describe("Takes alerts in Slack's format."),
      email: z
        .preprocess(
          (value: string | string[]) =>
            typeof value === 'string' && !value.includes('<') ? value.split(/[,;]/) : [value].flat(),
          z.array(address),
        )
        .optional()
        .describe('The addresses that get alerts. Needs `alerts.smtp` and the nodemailer package.'),
      smtp: secretUrl(
        /^smtps?:\/\//i,
        'expected smtp://user:password@host:port or smtps://, with special characters percent-encoded',
      )
        .optional()
        .describe('The mail server, as an smtp:// or smtps:// URL.'),
      from: address.optional().describe("The mail's sender. Default: its first recipient."),
      always: z.boolean().default(false).describe('Also send the summary of a run that went well.'),
      timeout: duration.positive().default(15_000).describe('The longest that one alert may take, with its retries.'),
    })
    .prefault({}),
};
