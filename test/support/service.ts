import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { serve } from './server.js';

/** For a program that cannot be told to take any port. */
export async function freePort() {
  const probe = await serve({});
  await probe.close();
  return new URL(probe.origin).port;
}

/** Starts a server program and waits until it prints `ready`. Resolves to a function that ends it. */
export async function startService(program: string, args: string[], ready: string, options: SpawnOptions = {}) {
  const server = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(server, 'exit');
  await new Promise((resolve, reject) => {
    let log = '';
    const read = (text) => {
      log = log.slice(-20_000) + text;
      if (log.includes(ready)) resolve(undefined);
    };
    for (const stream of [server.stdout, server.stderr]) stream.on('data', read);
    exited.then(() => reject(new Error(`${program} did not start:\n${log}`)), reject);
  });
  return async (signal: NodeJS.Signals = 'SIGKILL') => {
    server.kill(signal);
    await exited;
  };
}
