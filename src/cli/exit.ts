import { redactUrl, toError } from '../core/errors.js';
import { printable } from '../util/terminal-text.js';

export function exitCodeOf(thrown: unknown): number {
  const { name, exitCode = 1 }: Error & { exitCode?: number } = toError(thrown);
  return name === 'UsageError' ? 2 : name === 'FatalError' ? exitCode : 1;
}

/** Our own errors say all in their message. Any other comes with its stack. */
export function printError(thrown: unknown): void {
  const { name, message, stack } = toError(thrown);
  const text = name === 'UsageError' || name === 'FatalError' ? message : stack || message;
  process.stderr.write(`${printable(redactUrl(text))}\n`);
}

/** Exits once the output is out, even if a spider has left a timer or a socket open. */
export async function exit(): Promise<never> {
  await Promise.all(
    [process.stdout, process.stderr].map(
      (stream) => new Promise((resolve) => stream.on('error', resolve).write('', resolve)),
    ),
  );
  process.exit();
}
