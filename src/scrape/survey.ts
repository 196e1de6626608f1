import type { Action } from '../core/action.js';
import type { Crawl } from '../core/crawl.js';
import { FatalError, toError, UsageError } from '../core/errors.js';
import { request } from '../core/request.js';
import type { Response } from '../core/response.js';
import type { DryRunOptions } from '../dry-run/dry-run.js';
import { describeError, fetchOne } from '../dry-run/fetch-one.js';
import { SelectError } from '../select/errors.js';
import { explore, type Findings, type Wishes } from './explore.js';
import { markOverlays, OVERLAY } from './find/regions.js';

/** All the trials of one survey may take this long. */
const TIMEOUT = 600_000;
/** One of them, such as a short scroll. */
const TRY_TIMEOUT = 90_000;

/** Renders the page in a crawl that is only looked at, and finds out how to read it. */
export async function survey(url: string, wishes: Wishes, dryRun: DryRunOptions): Promise<Findings> {
  const options = { render: true, visibleOnly: true, capture: /./ };
  let outcome: Findings | Error | undefined;

  async function parse(first: Response, crawl: Crawl): Promise<void> {
    const load = async (target: string, actions: Action[] = []): Promise<Response | undefined> => {
      const timeout = Math.max(TRY_TIMEOUT, crawl.settings.timeout);
      const asked = first.follow(target, { ...options, actions, timeout, actionRetries: 0, onActionError: 'pass' });
      const response = await crawl.fetch(asked).catch(() => undefined);
      return response && response.status < 400 && response.actions.every(({ status }) => status === 'success')
        ? response
        : undefined;
    };
    outcome = await explore(load, first, wishes).catch(toError);
  }

  const mark = { action: 'evaluate', fn: markOverlays, arg: OVERLAY, optional: true } as const;
  const { failure, errors } = await fetchOne(
    { name: 'scrape', settings: { callbackTimeout: TIMEOUT }, parse },
    request(url, { ...options, actions: [mark] }),
    // The crawl that follows warns of the same things.
    { ...dryRun, overrides: [{ source: 'scrape', values: { logLevel: 'error' } }, ...(dryRun.overrides ?? [])] },
  );
  if (outcome && !(outcome instanceof Error)) return outcome;
  const cause = outcome ?? errors[0] ?? failure ?? new FatalError(`${url} was not fetched.`);
  if (cause instanceof UsageError || cause instanceof FatalError) throw cause;
  throw new FatalError(cause instanceof SelectError ? cause.message : describeError(cause), { cause });
}
