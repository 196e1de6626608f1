import { type Amount, type Contract, sampleRequest } from '../core/contract.js';
import { redactUrl } from '../core/errors.js';
import type { Item } from '../core/events.js';
import { checkItem } from '../core/item-schema.js';
import type { Response } from '../core/response.js';
import type { Spider } from '../core/spider.js';
import { show } from '../core/validate.js';
import { isFilled } from '../monitor/filled.js';
import { count } from '../monitor/words.js';
import type { DryRunOptions } from './dry-run.js';
import { describeError, type FetchResult, fetchOne } from './fetch-one.js';

export interface ContractResult {
  spider: string;
  /** The callback and the sample URL. */
  title: string;
  elapsedMs: number;
  /** Empty when it holds. */
  breaches: string[];
}

/** Looks for a contract's example in a page. `isMisread` says that it is there, and not among the `records`. */
export type Relocate = (page: Response, example: Item, records: unknown[]) => { isMisread: boolean; lines: string[] };

/** Tries a contract on the live site, with no pipeline. */
export async function tryContract(
  spider: Spider,
  contract: Contract,
  options: DryRunOptions,
  relocate?: Relocate,
): Promise<ContractResult> {
  const began = performance.now();
  const request = sampleRequest(contract);
  if (contract.status !== undefined) request.allowStatus = true;
  const settings = { cache: { enabled: false, offline: false } };
  const outcome = await fetchOne({ ...spider, pipelines: [] }, request, { settings, ...options });
  const breaches = await breachesOf(contract, outcome);
  const { page, items, requests, failure } = outcome;
  if (contract.example && page && page.status < 400 && relocate) {
    // A record may travel in a request, to the callback that completes it.
    const { isMisread, lines } = relocate(page, contract.example, [
      ...items,
      ...requests.flatMap(({ meta }) => Object.values(meta)),
    ]);
    if (isMisread && !failure && breaches.length === 0)
      breaches.push("The page shows the contract's example, and no item has its values.");
    if (breaches.length > 0 && lines.length > 0) breaches.push(lines.join('\n'));
  }
  return {
    spider: spider.name,
    title: `${request.callback ?? 'parse'} ${redactUrl(request.url)}`,
    breaches: breaches.map(redactUrl),
    elapsedMs: performance.now() - began,
  };
}

async function breachesOf(contract: Contract, outcome: FetchResult): Promise<string[]> {
  const { response, items, requests, dropped, errors, failure } = outcome;
  const { fields = [], schema, maxLatency = Number.POSITIVE_INFINITY } = contract;
  if (failure || !response) return [failure ? describeError(failure) : 'No response came.'];
  const statuses = [contract.status ?? response.status].flat();
  if (!statuses.includes(response.status))
    return [`Expected status ${statuses.join(' or ')}, and got ${response.status}.`];

  const breaches = errors.map(describeError);
  if (response.latency > maxLatency) {
    breaches.push(`Expected an answer within ${maxLatency} ms, and it took ${Math.ceil(response.latency)} ms.`);
  }
  const total = items.length + dropped.length;
  // With no item at all, no field could be missing.
  const wanted = contract.items ?? (fields.length > 0 || schema ? { min: 1 } : undefined);
  breaches.push(...miscount(wanted, total, 'item'), ...miscount(contract.requests, requests.length, 'request'));

  const some = (amount: number): string => `${amount} of ${count(total, 'item')}`;
  for (const field of fields) {
    const lacking = items.filter((item) => !isFilled(item, field));
    if (lacking.length > 0)
      breaches.push(`'${field}' is empty in ${some(lacking.length)}, such as ${show(lacking[0])}.`);
  }
  if (dropped[0]) breaches.push(`${some(dropped.length)} dropped. The first: ${dropped[0].reason}`);
  const checked = schema ? await Promise.all(items.map((item) => checkItem(schema, item))) : [];
  const misfits = checked.filter((result) => typeof result === 'string');
  if (misfits[0]) breaches.push(`The contract's schema refuses ${some(misfits.length)}. The first: ${misfits[0]}`);
  return breaches;
}

function miscount(wanted: Amount | undefined, got: number, noun: string): string[] {
  if (wanted === undefined) return [];
  const { min = 0, max = Number.POSITIVE_INFINITY } =
    typeof wanted === 'number' ? { min: wanted, max: wanted } : wanted;
  if (got >= min && got <= max) return [];
  const bound = min === max ? '' : got < min ? 'at least ' : 'at most ';
  return [`Expected ${bound}${count(got < min ? min : max, noun)}, and got ${got}.`];
}
