import type { Log } from '../core/crawl.js';
import { ActionError, FatalError, SignedOutError, UsageError } from '../core/errors.js';
import { packagePath } from '../util/package.js';

/** Repeats of one problem past this many are only counted. */
const SHOWN = 3;
const MAX_KINDS = 200;

/** Logs problems, folding the repeats of each into a count. */
export class Reporter {
  readonly #kinds = new Map<string, { count: number; example: string }>();

  constructor(private readonly log: Log) {}

  /** `details` may differ among the repeats of one problem. */
  warn(message: string, details = ''): void {
    if (this.#isNews(message)) this.log.warn(message + details);
    else this.log.debug(message + details);
  }

  /** Returns the text that it logged. */
  error(error: Error, context?: string): string {
    const ours = error instanceof FatalError || error instanceof ActionError || error instanceof SignedOutError;
    const headline = ours || error instanceof UsageError ? error.message : `${error.name}: ${error.message}`;
    const text = [context ? `${context}: ${headline}` : headline, ...(ours ? [] : usersFrames(error))].join('\n');
    if (this.#isNews(text)) this.log.error(text);
    else this.log.debug(text);
    return text;
  }

  /** A line for each problem that was folded, the most frequent first. */
  folded(): string[] {
    return [...this.#kinds.values()]
      .filter(({ count }) => count > SHOWN)
      .sort((a, b) => b.count - a.count)
      .slice(0, 10)
      .map(({ count, example }) => `${count} times, as in: ${example}`);
  }

  #isNews(text: string): boolean {
    const example = text
      .split('\n', 2)
      .map((line) => line.trim())
      .join(' ')
      .slice(0, 300);
    const pattern = example.replace(/\bhttps?:\/\/\S+/g, '').replace(/\d+\.\d+/g, '');
    const key = this.#kinds.has(pattern) || this.#kinds.size < MAX_KINDS ? pattern : 'any other';
    const kind = this.#kinds.get(key) ?? { count: 0, example };
    this.#kinds.set(key, kind);
    return ++kind.count <= SHOWN;
  }
}

/** The stack without this package's and Node's own frames, unless there are no others. */
export function usersFrames({ stack = '' }: Error): string[] {
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line));
  const ours = [
    ...[packagePath('dist'), packagePath('src')].flatMap((folder) => [folder, encodeURI(folder)]),
    '/node_modules/',
    '\\node_modules\\',
    'node:',
    '<anonymous>)',
  ];
  const theirs = frames.filter((frame) => !ours.some((part) => frame.includes(part)));
  return (theirs.length > 0 ? theirs : frames).slice(0, 6);
}
