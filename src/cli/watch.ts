import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, unwatchFile, watchFile } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { paint } from '../monitor/log.js';
import { findModule, MODULE_EXTENSIONS } from '../user-files/load-module.js';
import { findSpider, isFile, SPIDERS_FOLDER } from '../user-files/spiders.js';
import { exitCodeAfter, STOP_SIGNALS } from './signals.js';

const MAX_FILES = 200;
const POLL = 150;
const QUIT_TIMEOUT = 10_000;
const LOCAL_IMPORT = /\b(?:from|import|require)\s*\(?\s*['"](\.{1,2}\/[^'"\n]+)['"]/g;

/** The spider's file, the project's settings, and the local files that they import. */
export function filesBehind(spider: string): Set<string> {
  const configs = [dirname(spider), process.cwd()].flatMap((folder) =>
    MODULE_EXTENSIONS.map((extension) => resolve(folder, `render-crawl.config${extension}`)),
  );
  const files = new Set([resolve(spider), ...configs.filter(isFile)]);
  for (const file of files) {
    if (files.size >= MAX_FILES || !isFile(file)) continue;
    for (const [, name = ''] of readFileSync(file, 'utf8').matchAll(LOCAL_IMPORT)) {
      const path = resolve(dirname(file), name);
      const spellings = [
        path,
        path.replace(/js$/, 'ts'),
        ...MODULE_EXTENSIONS.flatMap((one) => [path + one, `${path}/index${one}`]),
      ];
      const found = spellings.find(isFile);
      if (found) files.add(found);
    }
  }
  return files;
}

/** A file that does not load is watched all the same, since the next save may mend it. */
async function fileOf(given: string): Promise<string> {
  const inProject = join(SPIDERS_FOLDER, given);
  return [given, inProject].find(isFile) ?? findModule(inProject) ?? (await findSpider(given)).file;
}

/** The second signal makes a crawl quit without finishing what is in flight. */
async function end(child: ChildProcess, exited: Promise<unknown>): Promise<void> {
  const repeat = setInterval(() => child.kill(), 250);
  const force = setTimeout(() => child.kill('SIGKILL'), QUIT_TIMEOUT);
  child.kill();
  await exited;
  clearInterval(repeat);
  clearTimeout(force);
}

/** Runs this command without `--watch`, and again at each save. Each run is a new process, so no module is stale. */
export async function watchSpider(nameOrFile: string): Promise<void> {
  const spider = await fileOf(nameOrFile);
  const args = [...process.execArgv, ...process.argv.slice(1).filter((arg) => arg !== '--watch')];
  const say = (text: string): boolean => process.stderr.write(`\r${paint('cyan', text)}\n`);
  let wake = (_file?: string): void => {};
  let signal: NodeJS.Signals | undefined;
  for (const name of STOP_SIGNALS) {
    process.on(name, () => {
      signal ??= name;
      wake();
    });
  }

  while (!signal) {
    const files = filesBehind(spider);
    const woken = new Promise<string | undefined>((resolve) => {
      wake = resolve;
    });
    // Polling follows a file that an editor saves by renaming another over it, and works on shared folders.
    for (const file of files) watchFile(file, { interval: POLL }, (now) => now.mtimeMs > 0 && wake(file));
    const child = spawn(process.execPath, args, { stdio: 'inherit' });
    const exited = once(child, 'exit');
    const waiting = `Waiting for a change to ${relative('', spider)}. Ctrl-C ends it.`;
    if ((await Promise.race([woken, exited.then(() => null)])) === null && !signal) say(waiting);
    const changed = await woken;
    for (const file of files) unwatchFile(file);
    // A terminal sends its Ctrl-C to the run as well, which then finishes what is in flight.
    if (signal === 'SIGINT' && process.stdin.isTTY) await exited;
    else await end(child, exited);
    if (changed === undefined) continue;
    // An editor may write a file in several steps.
    await sleep(POLL);
    say(`\n${relative('', changed)} was saved. Running again.`);
  }
  process.exitCode = exitCodeAfter(signal);
}
