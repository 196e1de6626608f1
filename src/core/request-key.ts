import { hash } from 'node:crypto';
import { type Action, isWait } from './action.js';
import { encode } from './codec.js';
import { fingerprint } from './fingerprint.js';
import { hasSetUp, type Request } from './request.js';

/** The settings that a request's key depends on. */
type Defaults = { readonly actions: readonly Action[] };

/** These tell where a request comes from, which differs for each link to one page. */
const NOT_IN_KEY = new Set(['referer', 'origin']);

const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);

/** What the actions do to a page, without how long they wait and what follows if they fail. */
function acting(actions: readonly Action[]): unknown[] {
  return actions
    .filter((action) => !isWait(action))
    .map(({ timeout: _timeout, optional: _optional, ...fields }) =>
      Object.entries<unknown>(fields)
        .map(([name, value]): [string, unknown] => [
          name,
          name === 'actions' && value ? acting(value as Action[]) : value,
        ])
        .filter(([, value]) => value !== undefined)
        .sort(byName),
    );
}

/** What tells requests with one fingerprint apart: their acting actions, set-up and own headers. Empty for most. */
export function variantOf(request: Request, defaults: Defaults): string {
  if (request.queuedAs) return request.queuedAs.variant;
  const headers = Object.entries(request.headers).filter(([name]) => !NOT_IN_KEY.has(name));
  const own = request.actions && encode(acting(request.actions));
  const actions = own && own !== encode(acting(defaults.actions)) ? own : '';
  const setUp = hasSetUp(request) ? [request.initScript, request.prepare] : [];
  if (!actions && headers.length + setUp.length === 0) return '';
  return hash('sha1', JSON.stringify([actions, headers.sort(byName), ...setUp]), 'base64url').slice(0, 16);
}

/** Equal for two requests that are duplicates. Jobs store it, so it can never change. */
export const requestKey = (request: Request, defaults: Defaults): string =>
  `${fingerprint(request)}.${variantOf(request, defaults)}`;

/** What a job of format 1 stored in the place of `key`: the bare fingerprint, which stands for all its variants. */
export const formerKey = (key: string): string => key.slice(0, key.indexOf('.'));
