import { styleText } from 'node:util';

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Colours text for standard output, where that takes colours. */
export function tint(style: Parameters<typeof styleText>[0], text: string): string {
  return process.stdout.hasColors?.() ? styleText(style, text, { validateStream: false }) : text;
}

export const indent = (text: string, width: number): string => text.replace(/^/gm, ' '.repeat(width));
