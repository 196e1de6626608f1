import { redactUrl } from '../core/errors.js';
import type { Ending } from '../core/runtime.js';
import { printable } from '../util/terminal-text.js';
import { paint } from './log.js';
import { describeResult } from './missing.js';
import { columns, count, duration, figure } from './words.js';

/** Each row is a counter, followed by its largest parts. */
const ROWS: [label: string, counter: string][] = [
  ['Pages', 'pages'],
  ['Items', 'items'],
  ['Items dropped', 'items.dropped'],
  ['Images kept', 'images.kept'],
  ['Images dropped', 'images.dropped'],
  ['Retries', 'retries'],
  ['Hosts paused', 'outages'],
  ['Action retries', 'actions.retried'],
  ['Failed actions, passed', 'actions.passed'],
  ['Failed actions, ignored', 'actions.ignored'],
  ['Sign-ins', 'signIns'],
  ['Failed requests', 'failed'],
  ['Not fetched', 'ignored'],
  ['Duplicates', 'duplicates'],
  ['Skipped as done', 'skipped'],
  ['Unchanged', 'unchanged'],
  ['Errors', 'errors'],
];

export const MONITOR_FAILED = 'Monitor failed, ';

/** The few lines that end a run, for standard error. */
export function summary(ending: Ending): string {
  return `${summaryLines(ending, paint).join('\n')}\n`;
}

/** The same lines, the headline first. */
export function summaryLines(ending: Ending, colour: typeof paint = (_, text) => text): string[] {
  const { ok, stats, notes } = ending;
  const rows = ROWS.filter(([, counter], index) => index < 2 || stats[counter]);
  const totals = columns(
    rows.map(([label, counter]) => [label, figure(stats[counter])]),
    { right: (at) => at === 1 },
  );
  return [
    colour(['bold', ok ? 'green' : 'red'], printable(headline(ending))),
    ...rows.map(([, counter], at) => {
      const parts = counter === 'items' ? '' : partsOf(stats, counter);
      return `  ${totals[at]}${parts && `  ${colour('gray', printable(parts))}`}`;
    }),
    ...notes.map((note) => {
      const text = printable(redactUrl(note));
      return `  ${note.startsWith(MONITOR_FAILED) ? colour('red', text) : text}`;
    }),
  ];
}

export function headline(ending: Ending): string {
  const { name, reason, ok, stats } = ending;
  const breaches = stats['monitors.failed'] ?? 0;
  const clean = ok || (breaches > 0 && !stats.errors);
  const how = reason === 'finished' ? (clean ? 'finished' : 'finished with errors') : `stopped (${reason})`;
  const verdict = breaches > 0 ? `, and failed ${count(breaches, 'monitor')}` : '';
  return `${name} ${how} after ${duration(stats.elapsedMs ?? 0)}${verdict}. The result is ${describeResult(ending)}`;
}

function partsOf(stats: Record<string, number>, counter: string): string {
  const parts = Object.entries(stats)
    .filter(([name, value]) => value > 0 && name.startsWith(`${counter}.`))
    .sort(([, a], [, b]) => b - a)
    .map(
      ([name, value]) => `${name.slice(counter.length + 1, counter.length + 61).replace(/\s/g, ' ')}: ${figure(value)}`,
    );
  return [...parts.slice(0, 6), ...(parts.length > 6 ? [count(parts.length - 6, 'other')] : [])].join(', ');
}
