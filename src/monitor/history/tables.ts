import { printable } from '../../util/terminal-text.js';
import { columns, duration, figure, percent } from '../words.js';
import { HEARTBEAT, type Run } from './store.js';

const FIRST = ['pages', 'items', 'failed', 'errors', 'retries'];

const cell = (text: string): string => printable(text).replace(/\s/g, ' ').slice(0, 60);

/** `died` is a run that stopped writing without having ended. */
export function statusOf({ reason, ok, updated }: Run): 'ok' | 'failed' | 'running' | 'died' {
  if (reason !== null) return ok ? 'ok' : 'failed';
  return Date.now() - Date.parse(updated) < 3 * HEARTBEAT ? 'running' : 'died';
}

function outcome(run: Run): string {
  const monitors = run.breaches.map((breach) => breach.split(':')[0]);
  const details = new Set([...(run.reason && run.reason !== 'finished' ? [run.reason] : []), ...monitors]);
  return cell(statusOf(run) + (details.size > 0 ? ` (${[...details].join(', ')})` : ''));
}

/** Swedish writes local time as ISO 8601 does. */
const startOf = (run: Run): string => new Date(run.started).toLocaleString('sv').slice(0, 16);

export function listRuns(runs: readonly Run[]): string[] {
  const rows = runs.map((run) => {
    const { elapsedMs = 0, pages, items, failed, errors } = run.stats;
    const counts = [pages, items, failed, errors].map(figure);
    return [String(run.id), cell(run.spider), startOf(run), duration(elapsedMs), ...counts, outcome(run)];
  });
  const head = ['Run', 'Spider', 'Started', 'Took', 'Pages', 'Items', 'Failed', 'Errors', 'Outcome'];
  return columns([head, ...rows], { right: (at) => ![1, 2, 8].includes(at) });
}

/** Every counter of one run, or of two side by side with the change. */
export function compareRuns(runs: readonly Run[]): string[] {
  const all = new Set([...FIRST, ...runs.flatMap(({ stats }) => Object.keys(stats)).sort()]);
  all.delete('elapsedMs');
  const row = (label: string, name: string, format: (value: number) => string): string[] => {
    const values = runs.map(({ stats }) => (Object.hasOwn(stats, name) ? Number(stats[name]) : 0));
    return [label, ...values.map(format), ...change(values, format)];
  };
  const rows = [
    ['', ...runs.map(({ id }) => `Run ${id}`), runs.length > 1 ? 'Change' : ''],
    ['Spider', ...runs.map(({ spider }) => cell(spider))],
    ['Started', ...runs.map(startOf)],
    ['Outcome', ...runs.map(outcome)],
    row('Took', 'elapsedMs', duration),
    [],
    ...[...all].map((name) => row(cell(name), name, figure)),
  ];
  const breaches = runs.flatMap((run) => run.breaches.map((breach) => `Run ${run.id} failed ${printable(breach)}`));
  return [...columns(rows, { right: (at) => at > 0 }), ...(breaches.length > 0 ? ['', ...breaches] : [])];
}

function change([before = 0, after = before]: number[], format: (value: number) => string): string[] {
  if (after === before) return [];
  const [sign, size] = [after > before ? '+' : '-', Math.abs(after - before)];
  return [sign + format(size), before > 0 ? sign + percent(size / before) : ''];
}
