import { FatalError } from '../core/errors.js';
import { checkItem } from '../core/item-schema.js';
import type { Request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import { usersFrames } from '../engine/reporter.js';
import { type DryRun, type DryRunOptions, performDryRun } from './dry-run.js';

/** All that came of one request. */
export interface FetchResult extends Pick<DryRun, 'items' | 'dropped' | 'errors'> {
  response?: Response;
  /** The first of its steps, or the page as it stood when an action failed. */
  page?: Response;
  /** What the callback would have had fetched. */
  requests: Request[];
  /** Why the callback was not run. */
  failure?: Error;
}

/** Fetches one request as the spider would, runs its callback, and follows nothing. */
export async function fetchOne(spider: Spider, request: Request, options: DryRunOptions = {}): Promise<FetchResult> {
  let response: Response | undefined;
  let first: Response | undefined;
  // The spider's actions are for its start requests, which another callback's page is not.
  const actions = (request.callback ?? 'parse') === 'parse' ? spider.actions : undefined;
  const { items, dropped, ignored, failures, errors } = await performDryRun(
    { ...spider, actions, onError: undefined, contracts: undefined },
    {
      ...options,
      overrides: [...(options.overrides ?? []), { source: 'the trial', values: { maxDepth: 0 } }],
      start({ settings }) {
        // Finding out takes several pages, and would run the callback twice.
        const auto = (request.render ?? settings.render) === 'auto';
        return [{ ...request, errback: undefined, ...(auto && { render: true }) }];
      },
      onResponse(arrived) {
        response = arrived;
        first ??= arrived;
      },
    },
  );
  const refusal = ignored.find((one) => one.request.depth === 0);
  const failure =
    failures[0]?.error ?? (refusal && new FatalError(`${request.url} was not fetched (${refusal.reason}).`));
  for (const drop of dropped) {
    const checked = drop.reason === 'invalid' && spider.schema && (await checkItem(spider.schema, drop.item));
    if (typeof checked === 'string') drop.reason = `it does not fit the schema: ${checked}`;
  }
  return {
    ...{ response, items, dropped, failure },
    page: first ?? failures[0]?.response,
    requests: ignored.filter((one) => one.request.depth > 0).map((one) => one.request),
    errors: errors.filter((error) => error !== failure),
  };
}

const OURS = ['ActionError', 'DownloadError', 'FatalError', 'HttpError', 'SignedOutError'];

/** An error as a person reads it. One from the spider's code comes with its place there. */
export function describeError(error: Error): string {
  if (OURS.includes(error.name)) return error.message;
  return [`${error.name}: ${error.message}`, ...usersFrames(error)].join('\n');
}
