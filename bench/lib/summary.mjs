import { median } from './measure.mjs';

const digits = (value) => String(Number(value.toPrecision(3)));
const valuesOf = (run, metric) => run.rounds.map((round) => round[metric]).filter(Number.isFinite);
export const failed = (run) => run.rounds.some((round) => round.error);

function spread(run, metric) {
  const values = valuesOf(run, metric);
  if (failed(run) || values.length === 0) return failed(run) ? 'FAILED' : '';
  const range = values.length > 1 ? ` (${digits(Math.min(...values))}–${digits(Math.max(...values))})` : '';
  return digits(median(values)) + range;
}

/** Markdown that also lines up in a terminal. */
function table(head, body) {
  const widths = head.map((_, column) => Math.max(...[head, ...body].map((cells) => cells[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}

export function runsTable(runs) {
  const metrics = ['pagesPerSecond', 'cpuMsAPage', 'nodeMsAPage', 'kbAPage', 'peakMb'];
  return table(
    ['Site', 'Pages', 'Crawler', 'Right pages/s', 'CPU ms a page', "Node's part", 'KB a page', 'Peak PSS, MB'],
    runs.map((run) => [run.site, `${run.pages}`, run.name, ...metrics.map((key) => spread(run, key))]),
  );
}

/** Our median over the best peer's. There is no ratio unless we and every peer ran without a fault. */
export function compare({ metric = 'pagesPerSecond', aim }, runs) {
  const [ours, ...theirs] = runs.map((run) => ({
    name: run.name,
    value: failed(run) ? Number.NaN : median(valuesOf(run, metric)),
  }));
  if (theirs.length === 0 || [ours, ...theirs].some(({ value }) => !(value > 0))) return { verdict: 'not measured' };
  const sign = metric === 'pagesPerSecond' ? 1 : -1;
  const [best] = theirs.toSorted((a, b) => sign * (b.value - a.value));
  const ratio = ours.value / best.value;
  return { beside: best.name, ratio, verdict: sign * (ratio - aim) >= 0 ? 'reached' : 'short' };
}

export function ratiosTable(comparisons) {
  return table(
    ['Row', 'Beside', 'Ratio', 'Aim', 'Verdict'],
    comparisons.map(({ row, beside = '', ratio, aim, metric, verdict }) => [
      row,
      beside,
      ratio ? `${digits(ratio)}×` : '',
      `${metric ? '≤' : '≥'} ${aim}×`,
      verdict,
    ]),
  );
}
