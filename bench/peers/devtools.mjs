// Chromium with our flags and scheduling class, and the least that speaks DevTools to it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { inBatchClass, joinBatchClass } from '../../dist/core/batch-class.js';
import { chromiumFlags } from '../../dist/download/browser/launch/flags.js';

export const job = JSON.parse(process.env.BENCH_JOB);
const flags = [
  ...['--no-sandbox', '--no-startup-window', '--remote-debugging-pipe', `--user-data-dir=${resolve('profile')}`],
  ...chromiumFlags({ headed: false, visual: false, open: true, args: [] }),
];
const [program, ...args] = inBatchClass([job.browser, ...flags]);
const browser = spawn(program, args, { stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'] });
joinBatchClass();
const answers = new Map();
export const listeners = new Map();
let [id, rest] = [0, ''];
browser.stdio[4].setEncoding('utf8').on('data', (text) => {
  const messages = (rest + text).split('\0');
  rest = messages.pop();
  for (const message of messages.map((one) => JSON.parse(one))) {
    answers.get(message.id)?.(message.result);
    listeners.get(message.method)?.(message.params);
  }
});
export const send = (method, params, sessionId) =>
  new Promise((answer, fail) => {
    const timer = setTimeout(
      () => fail(new Error(`No answer to ${method} ${JSON.stringify(params ?? {}).slice(-120)}`)),
      20_000,
    );
    answers.set(++id, (result) => answer(result, clearTimeout(timer)));
    browser.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
  });

export function close() {
  send('Browser.close').catch(() => {});
  return once(browser, 'exit');
}
