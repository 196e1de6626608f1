// What Linux tells of a browser's processes. On other systems these find none.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';

/** Places among the fields of `/proc/PID/stat` that follow the program's name. */
const [PARENT, GROUP, POLICY] = [1, 2, 38];

function statOf(pid: string): string[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  } catch {
    return [];
  }
}

/**
 * The process group of `pid`, if a child of this process leads it. A browser in a sandbox of its own, as a Flatpak is,
 * knows itself by an id that is another program's here.
 */
export function ownGroupOf(pid: number): number | undefined {
  const group = statOf(`${pid}`)[GROUP];
  return group && statOf(group)[PARENT] === `${process.pid}` ? Number(group) : undefined;
}

/**
 * Moves a process group, and so all that it starts later, to the batch class, unless the user has chosen a class.
 * Chromium's threads wake each other many times a page, and in the usual class each wake-up takes the core from its sender.
 */
export async function moveToBatchClass(group: number): Promise<void> {
  if (statOf('self')[POLICY] !== '0') return;
  const pids = readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && statOf(pid)[GROUP] === `${group}`);
  const script = 'for pid; do chrt -a -b -p 0 "$pid"; done';
  await promisify(execFile)('/bin/sh', ['-c', script, 'sh', ...pids], { timeout: 5000 }).catch(() => {});
}
