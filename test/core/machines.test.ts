import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { explainNative } from '../../dist/dependencies/native.js';
import { importPeer } from '../../dist/dependencies/peers.js';
import { awsRegion } from '../../dist/file-stores/aws-region.js';
import { explainFault } from '../../dist/file-stores/faults.js';
import { loadModule } from '../../dist/user-files/load-module.js';
import { writeWhole } from '../../dist/util/write-whole.js';
import { cli, site, tempDir } from '../support/harness.js';

afterEach(() => void vi.unstubAllEnvs());

/** Runs a spider from the command line, after `preload` has made this machine look like another. */
async function crawlOn(preload: string, { flags = [], env = {}, render = false } = {}) {
  const [cwd, server] = [tempDir(), await site({ '/': '<h1>hello</h1>' })];
  writeFileSync(join(cwd, 'machine.cjs'), `${preload}; require('node:module').syncBuiltinESMExports()`);
  writeFileSync(
    join(cwd, 'spider.ts'),
    `export default { name: 'one', startUrls: ['${server.url()}'], settings: { render: ${render} }, parse: (r) => ({ h1: r.css('h1').text() }) }`,
  );
  const options = { cwd, env: { NODE_OPTIONS: `--require ${JSON.stringify(join(cwd, 'machine.cjs'))}`, ...env } };
  return { ...(await cli(['run', 'spider.ts', ...flags], options)), cwd, options };
}

test('a feed is written though another program has the file open for a moment', async () => {
  const busyTwice = `const fs = require('node:fs'); let refusals = 2;
    const { rename } = fs;
    fs.rename = (from, to, done) => to.endsWith('o.parquet') && refusals-- > 0
      ? (console.error('busy'), done(Object.assign(new Error('busy'), { code: 'EPERM' }))) : rename(from, to, done)`;
  const { code, cwd, stderr } = await crawlOn(busyTwice, { flags: ['-O', 'o.parquet'] });
  expect([code, stderr.match(/^busy$/gm)?.length], stderr).toEqual([0, 2]);
  expect(readFileSync(join(cwd, 'o.parquet'), 'latin1')).toMatch(/^PAR1.*hello.*PAR1$/s);
  const fault = Object.assign(new Error('not permitted'), { code: 'EPERM' });
  expect(explainFault('write o.csv', fault, 'win32')).toContain('Close the program that has it open');
  expect(explainFault('write o.csv', fault, 'linux')).toContain('Choose a place');
});

test('a write that fails leaves the old file, and nothing beside it', async () => {
  const folder = join(tempDir(), 'new');
  await writeWhole(join(folder, 'a'), 'old');
  async function* broken() {
    yield 'half';
    throw new Error('broke');
  }
  await expect(writeWhole(join(folder, 'a'), broken())).rejects.toThrow('broke');
  expect([readdirSync(folder), readFileSync(join(folder, 'a'), 'utf8')]).toEqual([['a'], 'old']);
});

test('a user with no home renders, and gets no cache that another user could have planted', async (context) => {
  context.skip(process.platform !== 'linux', "needs Linux's folders");
  const [temporary, planted] = [tempDir(), tempDir()];
  symlinkSync(planted, join(temporary, `render-crawl-home-${process.getuid()}`));
  const noHome = `require('node:os').homedir = () => { if (!process.env.HOME) throw new Error('ENOENT'); return process.env.HOME }`;
  const env = { HOME: undefined, XDG_CACHE_HOME: undefined, TMPDIR: temporary };
  const { stdout, stderr } = await crawlOn(noHome, { env, render: true });
  expect(stdout, stderr).toBe('{"h1":"hello"}\n');
  const home = readdirSync(temporary).find((name) => /^render-crawl-home-\d+-/.test(name));
  expect([statSync(join(temporary, home)).mode & 0o777, readdirSync(planted)]).toEqual([0o700, []]);
});

test('an optional package is found beside the spider', async () => {
  const project = tempDir();
  const folder = join(project, 'node_modules/only-here');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{}');
  writeFileSync(join(folder, 'index.js'), 'exports.found = true');
  writeFileSync(join(project, 'spider.mjs'), 'export default {}');
  await expect(importPeer('This', 'only-here')).rejects.toThrow('Run: npm install only-here');
  await loadModule(join(project, 'spider.mjs'));
  expect(await importPeer('This', 'only-here')).toEqual({ found: true });
});

test('a native part that cannot load is a line in the error and in doctor', async () => {
  const noSqlite = `const { dlopen } = process;
    process.dlopen = (...args) => { if (/libsql/.test(args[1])) throw new Error('GLIBC_2.28 not found'); return dlopen(...args) }`;
  const { code, stderr, options } = await crawlOn(noSqlite);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/^[^\n]*SQLite cannot load.*glibc[^\n]*\n$/)]);
  const doctor = await cli(['doctor'], { ...options, env: { ...options.env, RENDER_CRAWL_ASSETS: '' } });
  expect(doctor.stdout, doctor.stderr).toMatch(/^broken +SQLite +SQLite cannot load.*^ok +sharp.*^ok +PostgreSQL/ms);

  const on = (platform, arch) => ({ platform, arch });
  expect(explainNative('libsql', "Cannot find module '@libsql/win32-arm64-msvc'", on('win32', 'arm64'))).toContain(
    'x64 build',
  );
  expect(explainNative('onnxruntime-node', 'The specified module could not be found.', on('win32', 'x64'))).toContain(
    'Visual C++',
  );
  expect(
    explainNative('onnxruntime-node', 'Error loading shared library ld-linux-x86-64.so.2', on('linux', 'x64')),
  ).toContain('Alpine');
});

test("S3's region is the environment's, or else the profile's", async () => {
  const config = join(tempDir(), 'config');
  writeFileSync(
    config,
    '\ufeff[sso-session work]\r\nregion=no\r\n[default]\r\n# region = no\r\nregion = eu-south-2\r\n[profile work]\r\nsso_region = no\r\nregion=ap-east-1',
  );
  const regionWith = (env) => {
    const unset = {
      AWS_REGION: '',
      AWS_DEFAULT_REGION: '',
      AWS_PROFILE: '',
      AWS_SHARED_CREDENTIALS_FILE: `${config}.none`,
    };
    for (const [name, value] of Object.entries({ ...unset, AWS_CONFIG_FILE: config, ...env })) vi.stubEnv(name, value);
    return awsRegion();
  };
  expect(await regionWith({})).toBe('eu-south-2');
  expect(await regionWith({ AWS_PROFILE: 'work' })).toBe('ap-east-1');
  expect(await regionWith({ AWS_PROFILE: 'other' })).toBe('us-east-1');
  expect(await regionWith({ AWS_REGION: 'sa-east-1' })).toBe('sa-east-1');
});
