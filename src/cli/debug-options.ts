import { type Command, InvalidArgumentError } from 'commander';
import { isSecretName } from '../core/secret-names.js';
import type { Layer } from '../core/settings/layers.js';
import { maskSecrets } from '../debugger/secrets.js';

export interface DebugFlags {
  devtools?: boolean;
  slow?: number | true;
  trace?: boolean;
}

const SLOW = 1500;
/** A run that is only watched must not write over a feed, take a job's requests or want its port. */
const DROPPED = /^(?:-[oO]|--(?:output|overwrite|job|job-name|redis|drain|stats|log-file)(?==|$))(.*)/s;
const ASSIGNMENT = /^((?:--(?:set|arg)=|-[sa])?([\w.-]+)=).*/s;

function milliseconds(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It takes milliseconds, as in --slow 2000. With none, put it last.');
}

export function addDebugOptions(command: Command): Command {
  return command
    .option('--devtools', 'show the browser with its developer tools')
    .option('--slow [ms]', `wait before each action and after each page (${SLOW} ms unless given)`, milliseconds)
    .option('--trace', 'keep a Playwright trace of each failed request');
}

export function debugLayers({ devtools, slow, trace }: DebugFlags): Layer[] {
  return [
    { source: '--devtools', values: devtools ? { browser: { headed: true }, debug: { devtools } } : {} },
    { source: '--slow', values: slow === undefined ? {} : { debug: { slow: slow === true ? SLOW : slow } } },
    { source: '--trace', values: trace ? { debug: { trace } } : {} },
  ];
}

/** The command that was given, made fit to print and to run again in a window. */
export function headedCommand(args: readonly string[]): string {
  const words: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] as string;
    const [dropped, value] = DROPPED.exec(arg) ?? [];
    const [, start, key = ''] = ASSIGNMENT.exec(arg) ?? [];
    if (dropped) at += value ? 0 : 1;
    else if (arg === '--dashboard') at += /^\d+$/.test(args[at + 1] ?? '') ? 1 : 0;
    else if (isSecretName(key) || /^(alerts|headers)\b/.test(key)) words.push(`${start}***`);
    else if (!/^--(retry-failed|dashboard=)/.test(arg)) words.push(arg);
  }
  return ['render-crawl', ...words.map((word) => quoted(maskSecrets(word))), '--headed'].join(' ');
}

function quoted(word: string): string {
  if (/^[\p{L}\p{N}_./:=,@+-]+$/u.test(word)) return word;
  return process.platform === 'win32' ? `"${word.replaceAll('"', '""')}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
