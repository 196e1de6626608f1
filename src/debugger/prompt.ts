import { createInterface } from 'node:readline';
import type { Runtime } from '../core/runtime.js';

export const hasTerminal = (): boolean => Boolean(process.stdin.isTTY && process.stderr.isTTY);

export interface Prompt {
  /** Prints above whatever is being typed. */
  say(text: string): void;
  close(): void;
}

/** Reads lines from the terminal. Ctrl-C and Ctrl-D call `onQuit`. */
export function openPrompt(
  { controls }: Runtime,
  options: { prompt: string; onLine(line: string): void; onQuit(): void },
): Prompt {
  // The progress line stays away while this is set.
  controls.set('prompt', { read: () => true });
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt: options.prompt });
  lines.on('line', options.onLine).on('SIGINT', options.onQuit).on('close', options.onQuit);
  const clear = '\r\x1b[2K';
  return {
    say(text) {
      if (!controls.has('prompt')) return;
      process.stderr.write(`${clear}${text && `${text}\n`}`);
      lines.prompt(true);
    },
    close() {
      lines.off('close', options.onQuit).close();
      process.stderr.write(clear);
      controls.delete('prompt');
    },
  };
}
