// A container's share of the CPU is a quota of its control group. Node 20 overlooks it, and counts all the host's cores.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface CpuQuota {
  /** It may be a fraction. */
  cores: number;
  /** The milliseconds of CPU that all who share the quota have used, or 0 where that is not told. */
  used(): number;
}

function read(...path: string[]): string {
  try {
    return readFileSync(join(...path), 'utf8');
  } catch {
    return '';
  }
}

function inVersion1(mount: string, group: string): CpuQuota {
  const figure = (controller: string, file: string): number => Number(read(mount, controller, group, file));
  return {
    cores: figure('cpu', 'cpu.cfs_quota_us') / figure('cpu', 'cpu.cfs_period_us'),
    used: () => figure('cpuacct', 'cpuacct.usage') / 1e6,
  };
}

function inVersion2(mount: string, group: string): CpuQuota {
  const [quota, period] = read(mount, group, 'cpu.max').split(' ');
  return {
    cores: Number(quota) / Number(period),
    used: () => Number(/^usage_usec (\d+)/m.exec(read(mount, group, 'cpu.stat'))?.[1] ?? 0) / 1000,
  };
}

/**
 * The tightest quota on this process's group and those above it. That takes in the topmost, which in a container is the
 * container's own, whatever path the host knows it by.
 */
export function cpuQuota(root = '/'): CpuQuota | undefined {
  const groups = read(root, 'proc/self/cgroup');
  const old = /^\d+:(?:[^:\n]*,)?cpu(?:,[^:\n]*)?:(.*)/m.exec(groups);
  const steps = (old ?? /^0::(.*)/m.exec(groups))?.[1]?.split('/') ?? [];
  return steps
    .map((_, at) => (old ? inVersion1 : inVersion2)(join(root, 'sys/fs/cgroup'), steps.slice(0, at + 1).join('/')))
    .filter(({ cores }) => cores > 0)
    .sort((a, b) => a.cores - b.cores)[0];
}
