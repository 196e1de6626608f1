// CPU time and memory of a process and all that it starts, read from /proc. Elsewhere they are not measured.
import { existsSync, readdirSync, readFileSync } from 'node:fs';

const TICKS_A_SECOND = 100;

function read(path) {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

function status(pid) {
  const text = read(`/proc/${pid}/stat`);
  const fields = text
    .slice(text.lastIndexOf(')') + 2)
    .split(' ')
    .map(Number);
  return text ? { pid, parent: fields[1], own: fields[11] + fields[12], reaped: fields[13] + fields[14] } : undefined;
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const pssKb = ({ pid }) => Number(/^Pss:\s+(\d+)/m.exec(read(`/proc/${pid}/smaps_rollup`))?.[1] ?? 0);

const isRenderer = (pid) => read(`/proc/${pid}/cmdline`).includes('--type=renderer');

/**
 * Starts sampling. The function that it returns stops it, and gives `peakMb` and `cpuSeconds`. Of those, `ownCpu` are the
 * first process's, `rendererCpu` Chromium's renderers', and `otherCpu` the rest.
 */
export function watchTree(root) {
  if (!existsSync('/proc/self/smaps_rollup')) return () => ({});
  const reapedBefore = status('self').reaped;
  const ownTicks = new Map([[root, 0]]);
  const strangers = new Set();
  const renderers = new Set();
  let [liveTicks, peakKb, timer] = [0, 0];

  function sample() {
    const began = process.cpuUsage();
    const pids = readdirSync('/proc').map(Number).filter(Boolean);
    const tree = [];
    for (const pid of pids.filter((pid) => !strangers.has(pid)).sort((a, b) => a - b)) {
      const entry = status(pid);
      if (!entry) continue;
      if (ownTicks.has(pid) || ownTicks.has(entry.parent)) {
        ownTicks.set(pid, entry.own);
        tree.push(entry);
        // A renderer is forked under another name.
        if (!renderers.has(pid) && isRenderer(pid)) renderers.add(pid);
      } else if (entry.parent === 0 || strangers.has(entry.parent)) strangers.add(pid);
    }
    liveTicks = Math.max(liveTicks, sum(tree.map(({ own, reaped }) => own + reaped)));
    peakKb = Math.max(peakKb, sum(tree.map(pssKb)));
    // Reading PSS walks the page tables. The pause holds that work to a twentieth of one core.
    const { user, system } = process.cpuUsage(began);
    timer = setTimeout(sample, Math.max(100, (20 * (user + system)) / 1000));
  }
  timer = setTimeout(sample, 100);

  return () => {
    clearTimeout(timer);
    // Each of these misses something (orphans, short-lived processes, the last moments), and none counts twice.
    const ticks = Math.max(status('self').reaped - reapedBefore, liveTicks, sum([...ownTicks.values()]));
    const [cpuSeconds, ownCpu, rendererCpu] = [
      ticks,
      ownTicks.get(root),
      sum([...renderers].map((pid) => ownTicks.get(pid))),
    ].map((count) => count / TICKS_A_SECOND);
    return { peakMb: peakKb / 1024, cpuSeconds, ownCpu, rendererCpu, otherCpu: cpuSeconds - ownCpu - rendererCpu };
  };
}
