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
  const metrics = ['seconds', 'pagesPerSecond', 'cpuPerPage', 'peakMb'];
  return table(
    ['Site', 'Pages', 'Crawler', 'Seconds', 'Pages/s', 'CPU s a page', 'Peak PSS, MB'],
    runs.map((run) => [run.site ?? '', `${run.pages ?? ''}`, run.name, ...metrics.map((key) => spread(run, key))]),
  );
}

/** For each rendered row, the seconds that its target allows beside those that were taken, and who used the CPU. */
export function profileTable(comparisons, runs, cores) {
  const body = comparisons.flatMap(({ row, site, us, metric, ratio, must }) => {
    const run = runs.find((run) => run.name === us && run.site === site);
    if (metric !== 'pagesPerSecond' || !ratio || !(median(valuesOf(run, 'rendererCpu')) > 0)) return [];
    const metrics = ['seconds', 'cpuSeconds', 'rendererCpu', 'otherCpu', 'ownCpu'];
    const [seconds, all, ...parts] = metrics.map((key) => median(valuesOf(run, key)));
    const figures = [(seconds * ratio) / must, seconds, ...parts].map((value) => value.toFixed(1));
    return [[row, site, ...figures, `${Math.round((100 * all) / seconds / cores)}%`]];
  });
  const head = ['Row', 'Site', 'Allowed, s', 'Taken, s', 'Renderers, CPU s', 'Rest of Chromium', 'Node', 'Cores used'];
  return body.length > 0 ? table(head, body) : undefined;
}

/** There is no ratio unless we and every peer of the row ran without a fault. */
export function compare({ us, peers, metric, lowerIsBetter, must, aim }, site, runs) {
  const [ours, ...theirs] = [us, ...peers].map((name) => {
    const run = runs.find((run) => run.name === name && run.site === site);
    return { name, value: run && !failed(run) ? median(valuesOf(run, metric)) : Number.NaN };
  });
  if ([ours, ...theirs].some(({ value }) => !(value > 0))) return { verdict: 'not measured' };
  const sign = lowerIsBetter ? -1 : 1;
  const [best] = theirs.toSorted((a, b) => sign * (b.value - a.value));
  const ratio = ours.value / best.value;
  const meets = (target) => sign * (ratio - target) >= 0;
  return { beside: best.name, ratio, verdict: meets(aim) ? 'meets the aim' : meets(must) ? 'holds' : 'FALLS SHORT' };
}

export function ratiosTable(comparisons) {
  return table(
    ['Row', 'Site', 'Beside', 'Ratio', 'Must', 'Aim', 'Verdict'],
    comparisons.map(({ row, site = '', beside = '', ratio, must, aim, lowerIsBetter, verdict }) => {
      const bound = (target) => `${lowerIsBetter ? '≤' : '≥'} ${target}×`;
      return [row, site, beside, ratio ? `${digits(ratio)}×` : '', bound(must), bound(aim), verdict];
    }),
  );
}
