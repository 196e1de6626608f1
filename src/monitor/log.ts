import { mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { inspect, styleText } from 'node:util';
import pino from 'pino';
import type { Log } from '../core/crawl.js';
import { redactUrl, toError, UsageError } from '../core/errors.js';
import type { Settings } from '../core/settings/schema.js';
import { printable } from '../util/terminal-text.js';

/** Takes the log's lines of JSON. */
export interface LogStream {
  write(line: string): void;
}

const SECRET_KEYS = [
  'cookie',
  'cookies',
  'authorization',
  'auth',
  'password',
  'token',
  '["set-cookie"]',
  '["proxy-authorization"]',
];
const SECRET_PATHS = ['', '*', '*.headers'].flatMap((parent) =>
  SECRET_KEYS.map((key) => (parent && !key.startsWith('[') ? `${parent}.${key}` : parent + key)),
);

export function openLog(name: string, { logLevel, logFile }: Settings, given?: LogStream): { log: Log; close(): void } {
  const file = logFile === undefined ? undefined : openFile(logFile);
  const stream = file ?? given ?? standardError((text) => process.stderr.write(text));
  const log = pino(
    {
      level: logLevel,
      base: { spider: name },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      redact: { paths: SECRET_PATHS, censor: '***' },
    },
    { write: (line) => stream.write(redactLine(line)) },
  );
  return {
    log,
    close() {
      log.level = 'silent';
      file?.end();
    },
  };
}

/** One string at a time: across a whole line, a URL in one field and an `@` in the next would look like a password. */
function redactLine(line: string): string {
  return /[@=%]/.test(line) ? line.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, redactUrl) : line;
}

/** Readable lines where standard error is a terminal, and JSON elsewhere. */
export function standardError(write: (text: string) => void): LogStream {
  if (!process.stderr.isTTY) return { write };
  const colours = { debug: 'gray', info: 'cyan', warn: 'yellow', error: 'red' } as const;
  return {
    write(line) {
      const { level, time, msg = '', spider: _, ...fields } = JSON.parse(line);
      const details = Object.entries(fields).map(
        ([key, value]) => ` ${key}=${inspect(value, { breakLength: Infinity })}`,
      );
      const clock = paint('gray', new Date(time).toTimeString().slice(0, 8));
      const label = paint(colours[level as keyof typeof colours] ?? 'red', level.padEnd(5));
      // Later lines are indented, so that a page's text cannot pass for an entry of its own.
      const text = printable(msg + details.join('')).replace(/\n(?=\S)/g, '\n  ');
      write(`${clock} ${label} ${text}\n`);
    },
  };
}

/** Colours text for standard error, where that takes colours. */
export function paint(style: Parameters<typeof styleText>[0], text: string): string {
  return process.stderr.hasColors?.() ? styleText(style, text, { validateStream: false }) : text;
}

function openFile(path: string): ReturnType<typeof pino.destination> {
  try {
    mkdirSync(dirname(path), { recursive: true });
    // A log that cannot be written must not end the crawl, nor pile up in memory.
    return pino.destination({ dest: openSync(path, 'a'), sync: true, maxLength: 2 ** 22 }).on('error', () => {});
  } catch (error) {
    throw new UsageError(`Cannot write the log to ${path}: ${toError(error).message}. Name another file.`);
  }
}
