import { FatalError, UsageError } from '../core/errors.js';
import { request } from '../core/request.js';
import type { RequestOptions } from '../core/request-options.js';
import type { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import type { DryRunOptions } from './dry-run.js';
import { describeError, fetchOne } from './fetch-one.js';

/** One page, whatever its status, or the first of its steps. Of `spider` it uses the settings, start actions and middleware, and no callback. */
export async function fetchPage(
  url: string,
  options: RequestOptions,
  dryRun: DryRunOptions,
  spider: Spider = { name: 'fetch' },
): Promise<Response> {
  const { response, failure, errors } = await fetchOne(
    {
      ...spider,
      allowedDomains: undefined,
      rules: undefined,
      pipelines: [],
      spiderMiddleware: [],
      parse: (_response, crawl) => crawl.stop(),
    },
    request(url, { ...options, allowStatus: true }),
    dryRun,
  );
  const [cause = failure] = errors;
  if (response && !cause) return response;
  if (cause instanceof UsageError) throw cause;
  throw new FatalError(cause ? describeError(cause) : `${url} was not fetched.`, { cause });
}
