import type { Ending } from '../core/runtime.js';
import type { Loss, Verdict } from '../core/verdict.js';
import { count, figure } from './words.js';

const HOSTS_NAMED = 3;

const isDeadLinks = ({ lost, dead, tooMuch }: Loss): boolean => lost === dead && !tooMuch;

/** What a run's result lacks, in a few words each. A few dead links are not among them. */
export function missingFrom({ verdict, ok }: Ending): string[] {
  if (!verdict) return ['it ended before its work was done'];
  const { left, givenUp, startUnread, errors } = verdict;
  const starts = verdict.losses.find(({ kind }) => kind === 'start request');
  const losses = verdict.losses.filter(
    (loss) => !isDeadLinks(loss) && (loss.kind !== 'page' || loss.lost !== starts?.lost),
  );
  const more = givenUp.length > HOSTS_NAMED ? ` and ${count(givenUp.length - HOSTS_NAMED, 'other')}` : '';
  return [
    givenUp.length > 0 && `${givenUp.slice(0, HOSTS_NAMED).join(', ')}${more} stayed down`,
    left > 0 && `${count(left, 'request')} not fetched`,
    startUnread && 'start requests not read to their end',
    verdict.neverStarted && !ok && !starts && left === 0 && 'no start request succeeded',
    ...losses.map(
      ({ kind, lost, total }) =>
        `${figure(lost)} of ${count(total, kind)} ${kind === 'item' ? 'refused by the schema' : 'failed'}`,
    ),
    errors > 0 && count(errors, 'error'),
  ].filter((part) => part !== false);
}

/** Whether the result is complete, and if not, what it lacks and which command gets that. */
export function describeResult(ending: Ending): string {
  const missing = missingFrom(ending);
  const { verdict } = ending;
  if (missing.length > 0) return `incomplete: ${missing.join(', ')}. ${remedyFor(verdict)}`;
  const dead = (verdict?.losses ?? []).reduce((sum, loss) => sum + loss.dead, 0);
  return dead > 0 ? `complete, but for ${count(dead, 'dead link')}.` : 'complete.';
}

function remedyFor(verdict?: Verdict): string {
  if (!verdict) return 'With --job or --redis, the same command carries on.';
  const { lasting, left, startUnread, givenUp, errors, losses } = verdict;
  const canCarryOn = left > 0 || startUnread || givenUp.length > 0;
  const canRetry = losses.some((loss) => loss.kind !== 'item' && !isDeadLinks(loss)) || (errors > 0 && !canCarryOn);
  if (!canCarryOn && !canRetry)
    return losses.length > 0 ? 'Mend the spider or its schema, and crawl anew.' : 'See the log.';
  if (!lasting) return 'Run it again; with --job DIR, a later run fetches only what is missing.';
  return canRetry ? 'Run the same command with --retry-failed.' : 'Run the same command to carry on.';
}
