import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { resolveSettings } from '../../dist/core/settings/layers.js';
import { poolLimits } from '../../dist/download/browser/pool/pool-size.js';
import { coreCount, cpuTime } from '../../dist/util/cores.js';
import { cpuQuota } from '../../dist/util/cpu-quota.js';
import { tempDir } from '../support/harness.js';

const machine = vi.hoisted(() => ({ root: '' }));
vi.mock('../../dist/util/cpu-quota.js', async (original) => {
  const real = await original();
  return { cpuQuota: () => real.cpuQuota(machine.root) };
});
vi.mock('node:os', async (original) => ({
  ...(await original()),
  availableParallelism: () => 32,
  totalmem: () => 2 ** 37,
  cpus: () => Array(32).fill({ times: { user: 1, nice: 0, sys: 0, irq: 0 } }),
}));

/** Makes the machine one of 32 cores whose process is in these `groups`, with these files under /sys/fs/cgroup. */
function inGroups(groups, files = {}) {
  machine.root = tempDir();
  const all = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]);
  for (const [name, text] of [['proc/self/cgroup', groups], ...all]) {
    mkdirSync(dirname(join(machine.root, name)), { recursive: true });
    writeFileSync(join(machine.root, name), `${text}\n`);
  }
}

const OLD = '5:cpuset:/other\n3:cpu,cpuacct:/docker/1f\n0::/';
const old = (quota) => ({ 'cpu/cpu.cfs_quota_us': quota, 'cpu/cpu.cfs_period_us': 100000 });

test.each([
  ['a container', '0::/', { 'cpu.max': '200000 100000' }, 2],
  ['a part of a core', '0::/', { 'cpu.max': '25000 100000' }, 1],
  ['a service', '0::/system.slice/my crawl.service', { 'system.slice/my crawl.service/cpu.max': '250000 100000' }, 3],
  ['version 1, by a path of the host', OLD, old(400000), 4],
  ['version 1 with no quota', OLD, old(-1), 32],
  ['no quota', '0::/', { 'cpu.max': 'max 100000' }, 32],
  ['a quota above the cores', '0::/', { 'cpu.max': '6400000 100000' }, 32],
  ['a file that makes no sense', '0::/', { 'cpu.max': 'two cores' }, 32],
  ['no control groups', '', {}, 32],
])('the cores are counted under %s', (_name, groups, files, cores) => {
  inGroups(groups, files);
  expect(coreCount()).toBe(cores);
});

test('the tightest quota of a group and those above it holds', () => {
  const quotas = fc.array(fc.option(fc.integer({ min: 1000, max: 1e7 })), { minLength: 1, maxLength: 5 });
  const property = fc.property(quotas, (levels) => {
    const files = levels.map((quota, at) => [`${'a/'.repeat(at)}cpu.max`, `${quota ?? 'max'} 50000`]);
    inGroups(`0::/${'a/'.repeat(levels.length - 1).slice(0, -1)}`, Object.fromEntries(files));
    expect(cpuQuota()?.cores ?? Infinity).toBe(Math.min(...levels.map((quota) => quota ?? Infinity)) / 50000);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test.each([
  ['version 2', '0::/', { 'cpu.max': '150000 100000', 'cpu.stat': 'usage_usec 700000\nuser_usec 5' }, 700, 1.5],
  ['version 1', OLD, { ...old(150000), 'cpuacct/cpuacct.usage': 7e8 }, 700, 1.5],
  ['no quota', '0::/', {}, 32, 32],
])('the use of the CPU is measured against what there is to use, with %s', (_name, groups, files, used, cores) => {
  inGroups(groups, files);
  const before = performance.now();
  const { busy, available } = cpuTime();
  expect(busy).toBe(used);
  expect(available).toBeGreaterThanOrEqual(before * cores);
  expect(available).toBeLessThanOrEqual(performance.now() * cores);
});

test('a container with two cores of a large host gets a pool for two cores', () => {
  inGroups('0::/', { 'cpu.max': '200000 100000' });
  expect(poolLimits(resolveSettings([]))).toEqual({ least: 4, most: 16 });
});
