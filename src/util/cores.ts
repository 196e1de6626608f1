import { availableParallelism, cpus } from 'node:os';
import { cpuQuota } from './cpu-quota.js';

/** Running totals, in milliseconds. */
export interface CpuTime {
  busy: number;
  available: number;
}

/** The cores that this process can keep busy. */
export function coreCount(): number {
  return Math.min(availableParallelism(), Math.ceil(cpuQuota()?.cores ?? Infinity));
}

/** All work on the machine counts, or under a quota all that shares it, so what another program uses is not taken as free. */
export function cpuTime(): CpuTime {
  const [quota, all] = [cpuQuota(), cpus()];
  if (quota && quota.cores < all.length) return { busy: quota.used(), available: performance.now() * quota.cores };
  const busy = all.reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0);
  return { busy, available: performance.now() * availableParallelism() };
}
