// Chromium's threads and Node's wake each other many times a page. In Linux's usual scheduling class each wake-up takes
// the core from whoever sent it. In the batch class the sender finishes first, with the same share of the CPU.
import { existsSync, readFileSync } from 'node:fs';

const SHELL = '/bin/sh';
/** The place of `policy` among the fields of `/proc/self/stat` that follow the program's name. */
const POLICY = 38;

/** A class that the user has chosen stands, and children inherit it. */
function inUsualClass(): boolean {
  try {
    const stat = readFileSync('/proc/self/stat', 'latin1');
    return stat.slice(stat.lastIndexOf(')') + 2).split(' ')[POLICY] === '0';
  } catch {
    return false;
  }
}

/** The command line that runs `command` in the batch class, under the same process id. Where that fails, it runs as it is. */
export function inBatchClass(command: [string, ...string[]]): [string, ...string[]] {
  if (!inUsualClass() || !existsSync(SHELL)) return command;
  return [SHELL, '-c', 'chrt -b -p 0 $$ >/dev/null 2>&1; exec "$@"', 'sh', ...command];
}
