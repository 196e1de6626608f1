import { sampleRequest } from '../core/contract.js';
import { UsageError } from '../core/errors.js';
import { type Request, request } from '../core/request.js';
import type { Spider } from '../core/spider.js';
import { pageUrl } from '../user-files/page-url.js';

interface Choices {
  callback?: string;
  /** As JSON. */
  meta?: string;
  render: boolean;
}

/** A request for `given`, made as in the callback's first contract. Credentials stay with that contract's origin. */
export function parseRequest(spider: Spider, given: string, { callback, meta, render }: Choices): Request {
  const url = pageUrl(given);
  const contract = spider.contracts?.find((one) => (sampleRequest(one).callback ?? 'parse') === (callback ?? 'parse'));
  const made: Request = contract ? sampleRequest(contract, url) : request(url, { callback });
  if (contract && new URL(contract.url).origin !== new URL(url).origin) {
    const type = made.headers['content-type'];
    Object.assign(made, { auth: undefined, cookies: undefined, headers: type ? { 'content-type': type } : {} });
  }
  if (meta !== undefined) made.meta = { ...made.meta, ...objectOf(meta) };
  return render ? made : { ...made, render, actions: undefined, initScript: undefined, prepare: undefined };
}

function objectOf(json: string): object {
  try {
    const value = JSON.parse(json);
    if (value.constructor === Object) return value;
  } catch {
    // The message below covers it.
  }
  throw new UsageError(`--meta takes a JSON object, such as '{"page": 2}'. It got: ${json}`);
}
