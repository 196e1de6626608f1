import { CommanderError } from 'commander';
import { exit, exitCodeOf, printError } from './exit.js';
import { createProgram } from './program.js';

/** Runs the command that the process was given, and exits. */
export async function start(): Promise<never> {
  // A reader such as `head` may close the pipe before all is written.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = 1;
  });
  try {
    await (await createProgram(process.argv[2])).parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else {
      printError(error);
      process.exitCode = exitCodeOf(error);
    }
  }
  return exit();
}
