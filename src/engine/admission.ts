import { allActions } from '../core/action.js';
import { UsageError } from '../core/errors.js';
import type { QueueEntry } from '../core/frontier.js';
import { type Request, untried } from '../core/request.js';
import { formerKey, requestKey } from '../core/request-key.js';
import type { Runtime } from '../core/runtime.js';
import { methodNames, methodOf } from '../core/spider.js';
import { suggest } from '../core/validate.js';

/** Throws unless the spider has the methods that a request names. */
export function checkMethods({ spider }: Runtime, request: Request): void {
  const custom = allActions(request.actions ?? []).flatMap((action) => (action.action === 'custom' ? action.name : []));
  const callback = request.callback ?? (spider.rules ? undefined : 'parse');
  for (const name of [callback, request.errback, request.prepare || undefined, ...custom]) {
    if (name === undefined || methodOf(spider, name)) continue;
    const inline = ['callback', 'errback', '(anonymous)'].includes(name);
    throw new UsageError(
      inline
        ? `The request for ${request.url} has an inline function as a callback. Make it a method of the spider, ` +
            'and give its name: a request has to be plain data.'
        : `The request for ${request.url} needs the method '${name}', which the spider '${spider.name}' lacks. ` +
            suggest(name, methodNames(spider)),
    );
  }
}

export function entryFor({ settings }: Runtime, request: Request): QueueEntry {
  if (!request.dedupe) return { request };
  const key = requestKey(request, settings);
  return { request, key, formerKey: formerKey(key) };
}

/** A request that a callback gave, ready for the queue; or `undefined` when it lies too deep or off the site. */
export function admitChild(
  runtime: Runtime,
  isOffsite: (url: string) => boolean,
  child: Request,
  parent: Request,
): QueueEntry | undefined {
  checkMethods(runtime, child);
  // It may be a copy of its parent, as an errback makes to try again: the parent's history is not its own.
  const request = { ...untried(child), depth: parent.depth + 1, queuedAs: undefined, given: undefined };
  if (request.url !== parent.url) request.step &&= undefined;
  const tooDeep = request.depth > (runtime.settings.maxDepth ?? Number.POSITIVE_INFINITY);
  const reason = tooDeep ? 'depth' : isOffsite(request.url) ? 'offsite' : undefined;
  if (!reason) return entryFor(runtime, request);
  runtime.stats.tally('ignored', reason);
  runtime.emit('ignored', { request, reason });
  return undefined;
}
