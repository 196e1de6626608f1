import type { Ending } from '../core/runtime.js';
import type { Loss } from '../core/verdict.js';
import { count, figure } from './words.js';

const HOSTS_NAMED = 3;

const isDeadLinks = ({ lost, dead, tooMuch }: Loss): boolean => lost === dead && !tooMuch;

/** What a run's result lacks, in a few words each. A few dead links are not among them. */
export function missingFrom({ verdict, ok }: Ending): string[] {
  if (!verdict) return ['it ended before its work was done'];
  const { left, withheld, givenUp, startUnread, errors } = verdict;
  const starts = verdict.losses.find(({ kind }) => kind === 'start request');
  const losses = verdict.losses.filter(
    (loss) => !isDeadLinks(loss) && (loss.kind !== 'page' || loss.lost !== starts?.lost),
  );
  const more = givenUp.length > HOSTS_NAMED ? ` and ${count(givenUp.length - HOSTS_NAMED, 'other')}` : '';
  return [
    givenUp.length > 0 && `${givenUp.slice(0, HOSTS_NAMED).join(', ')}${more} stayed down`,
    left > 0 && `${count(left, 'request')} not fetched`,
    withheld > 0 && `${count(withheld, 'item')} past maxItems`,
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
  if (missing.length > 0) return `incomplete: ${missing.join(', ')}. ${remedyFor(ending)}`;
  const dead = (verdict?.losses ?? []).reduce((sum, loss) => sum + loss.dead, 0);
  const flaws = [
    dead > 0 && count(dead, 'dead link'),
    verdict?.unsettled && `${count(verdict.unsettled, 'page')} that may lack something`,
  ].filter(Boolean);
  return flaws.length > 0 ? `complete, but for ${flaws.join(' and ')}.` : 'complete.';
}

function remedyFor({ verdict, reason }: Ending): string {
  if (!verdict) return 'With --job or --redis, the same command carries on.';
  const { lasting, left, withheld, startUnread, givenUp, errors, losses } = verdict;
  const canCarryOn = left + withheld > 0 || startUnread || givenUp.length > 0;
  const canRetry = losses.some((loss) => loss.kind !== 'item' && !isDeadLinks(loss)) || (errors > 0 && !canCarryOn);
  if (!canCarryOn && !canRetry)
    return losses.some(({ kind }) => kind === 'item')
      ? 'Mend the spider or its schema, and crawl anew.'
      : 'See the log.';
  // These two count the whole job, so the same command would stop at once.
  const isAtLimit = canCarryOn && (reason === 'maxPages' || reason === 'maxItems');
  const changes = [isAtLimit && `a higher ${reason}`, lasting && canRetry && '--retry-failed'].filter(Boolean);
  if (changes.length > 0) return `Run the same command with ${changes.join(' and ')}.`;
  return lasting
    ? 'Run the same command to carry on.'
    : 'Run it again; with --job DIR, a later run fetches only what is missing.';
}
