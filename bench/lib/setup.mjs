import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { PYTHON } from './plan.mjs';

const bench = (path) => new URL(`../${path}`, import.meta.url);
const manifest = (folder) => JSON.parse(readFileSync(bench(`${folder}/package.json`), 'utf8'));

/** Installs the peers if one is absent, and returns their versions. With no install scripts, no browser is fetched. */
export function installPeers() {
  const names = Object.keys(manifest('.').dependencies);
  if (!names.every((name) => existsSync(bench(`node_modules/${name}/package.json`)))) {
    console.error('Installing the peers in bench/node_modules');
    const options = { cwd: bench('.'), stdio: 'inherit', shell: true, timeout: 900_000 };
    const { status } = spawnSync('npm ci --ignore-scripts --no-audit --no-fund', options);
    if (status !== 0) throw new Error('npm could not install the peers in bench/.');
  }
  return names.map((name) => `${name} ${manifest(`node_modules/${name}`).version}`);
}

export function versionOf(program, ...args) {
  const { status, stdout } = spawnSync(program, args, { encoding: 'utf8', timeout: 60_000 });
  return status === 0 ? stdout.trim() : undefined;
}

export function scrapyVersion() {
  const version = versionOf(PYTHON, '-c', 'import scrapy; print("Scrapy", scrapy.__version__)');
  if (!version) {
    console.error(`${PYTHON} has no Scrapy, so the http row has no ratio. On Debian: sudo apt install python3-scrapy`);
    console.error('Elsewhere, set BENCH_PYTHON to a Python that has it.');
  }
  return version;
}

/** Serves a site from another process, which ends with this one. `sent` tells the bytes of all its bodies so far. */
export async function startSite(name, pages) {
  const child = fork(bench('sites/server.mjs'), [name, String(pages)]);
  const exited = new AbortController();
  child.on('exit', () => exited.abort(new Error(`The server of ${name} has ended.`)));
  const next = async () =>
    (await once(child, 'message', { signal: AbortSignal.any([exited.signal, AbortSignal.timeout(3e5)]) }))[0];
  return {
    access: await next(),
    async sent() {
      child.send('sent');
      return (await next()).sent;
    },
    close: () => child.disconnect(),
  };
}
