import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { type REPLEval, type REPLServer, start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import { redactUrl, toError } from '../core/errors.js';
import { Response } from '../core/response.js';
import { paint } from '../monitor/log.js';
import { Selection } from '../select/selection.js';
import { cachePath } from '../util/package.js';
import { printable } from '../util/terminal-text.js';
import { GUIDE, isAction, type Words } from './words.js';

const LISTED = 10;
const clip = (text: string): string => (text.length > 100 ? `${text.slice(0, 99)}…` : text);

function show(value: unknown, colors: boolean): string {
  if (value instanceof Error) return printable(`${value.name}: ${value.message}`);
  if (value instanceof Response) return printable(`Response ${value.status} ${redactUrl(value.url)}`);
  if (!(value instanceof Selection)) return inspect(value, { colors, depth: 3 });
  const all = value.getAll();
  const listed = all.slice(0, LISTED).map((one) => `  ${printable(clip(one.replace(/\s+/g, ' ')))}`);
  const more = all.length > LISTED ? [`  and ${all.length - LISTED} more`] : [];
  return [`${all.length} ${all.length === 1 ? 'match' : 'matches'}`, ...listed, ...more].join('\n');
}

/** A line's promise is awaited and its actions are run, before the next line begins. */
function finishValues(server: REPLServer, words: Words, onError: () => void): void {
  const evaluate = server.eval;
  let busy: Promise<unknown> | undefined;
  let printed: unknown;
  const finish = async (given: unknown): Promise<unknown> => {
    const value = await given;
    const actions = Array.isArray(value) ? value : [value];
    const result = actions.length > 0 && actions.every(isAction) ? await words.act(actions) : value;
    if (result !== words.response || result === printed) return result;
    // `fetch` and `act` have already said what came.
    printed = result;
    const values = words.response?.actions.flatMap((one) => (one.value === undefined ? [] : [one.value])) ?? [];
    return values.at(-1);
  };
  printed = words.response;
  const wrapped: REPLEval = (code, context, file, done) => {
    // Tab completion evaluates too, and must set nothing off.
    if (/^try \{ .* \} catch \{\}$/.test(code)) return evaluate.call(server, code, context, file, done);
    if (busy) return void busy.then(() => wrapped.call(server, code, context, file, done));
    evaluate.call(server, code, context, file, (error, value) => {
      if (error) return done(error, undefined);
      busy = finish(value)
        .catch((thrown) => {
          onError();
          return toError(thrown);
        })
        .then((result) => {
          busy = undefined;
          done(null, result);
        });
    });
  };
  Object.assign(server, { eval: wrapped });
}

/** Node's REPL would begin a piped line before the one above has ended, so each is handed over at its prompt. */
async function feed(server: REPLServer, input: PassThrough): Promise<void> {
  const exited = once(server, 'exit').then(() => true);
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })) {
    const prompted = new Promise<boolean>((resolve) => {
      server.displayPrompt = () => resolve(false);
    });
    input.write(`${line}\n`);
    if (await Promise.race([prompted, exited])) return;
  }
  input.end();
}

/** Runs until the input ends. Resolves to false if lines that were piped in met an error. */
export async function runRepl(words: Words): Promise<boolean> {
  const terminal = Boolean(process.stdin.isTTY);
  const piped = terminal ? undefined : new PassThrough();
  const colors = Boolean(process.stdout.hasColors?.());
  let ok = true;
  const onError = (): void => {
    ok = terminal;
  };
  if (terminal) process.stderr.write(`${GUIDE}\n${paint('gray', '  Tab completes, ↑ recalls, and Ctrl-D leaves.')}\n`);
  // In a context of its own, a RegExp or an object that the person types would fail the checks of its kind.
  Object.defineProperties(globalThis, Object.getOwnPropertyDescriptors(words));
  const server = start({
    prompt: terminal ? '> ' : '',
    input: piped ?? process.stdin,
    output: process.stdout,
    terminal: terminal && Boolean(process.stdout.isTTY),
    useGlobal: true,
    ignoreUndefined: true,
    preview: false,
    writer(value) {
      if (value instanceof Error) onError();
      return show(value, colors);
    },
  });
  const exited = once(server, 'exit');
  finishValues(server, words, onError);
  if (piped) await feed(server, piped);
  else {
    const history = cachePath('shell-history');
    try {
      mkdirSync(dirname(history), { recursive: true });
      server.setupHistory(history, () => {});
    } catch {
      // It then lasts for this shell alone.
    }
  }
  await exited;
  return ok;
}
