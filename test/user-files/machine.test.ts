import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../dist/cli/program.js';
import { nodeFinding, OPTIONAL_PARTS } from '../../dist/diagnostics/doctor.js';
import { cli, needsShared, root, tempDir } from '../support/harness.js';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

test('every command is in the help, and has an example', async () => {
  const { commands } = await createProgram();
  const files = readdirSync(join(root, 'src/cli/commands')).sort();
  expect(commands.map((command) => `${command.name()}.ts`).sort()).toEqual(files);
  for (const command of commands) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`^ +render-crawl ${command.name()}`, 'm'));
  }
  expect((await cli(['--version'])).stdout).toBe(`${manifest.version}\n`);
  expect(await cli(['fetsh'])).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean fetch') });
});

test('doctor tries the browser and the model', async (context) => {
  needsShared(context);
  const { code, stdout } = await cli(['doctor']);
  expect(stdout).toMatch(/^ok +Browser +rendered.*^ok +Model +classified/ms);
  expect(code).toBe(0);
});

test('doctor goes on past what is broken, and prints the fix', async () => {
  const { code, stdout } = await cli(['doctor'], {
    env: { RENDER_CRAWL_BROWSER: 'no-such-browser', RENDER_CRAWL_ASSETS: '', XDG_CACHE_HOME: tempDir() },
  });
  expect(stdout).toMatch(
    /^ok +Plain HTTP.*^broken +Browser .*Correct RENDER_CRAWL_BROWSER.*^\w+ +Model .*^ok +PostgreSQL/ms,
  );
  expect(code).toBe(1);
});

test('doctor knows each optional package, and the range of Node', () => {
  expect(Object.values(OPTIONAL_PARTS).flat().sort()).toEqual(Object.keys(manifest.peerDependencies).sort());
  const versions = ['18.20.0', '20.9.0', '20.19.0', '21.7.0', '22.11.0', '22.12.0', '24.0.0'];
  expect(versions.filter((version) => nodeFinding(version).state === 'ok')).toEqual(['20.19.0', '22.12.0', '24.0.0']);
});

test("bench measures, whatever the project's cache and proxy are", async (context) => {
  needsShared(context);
  const cwd = tempDir();
  writeFileSync(join(cwd, 'render-crawl.config.ts'), "export default { cache: { offline: true }, proxy: 'wrong://' };");
  const { code, stdout, stderr } = await cli(['bench', '--seconds', '0.2'], { cwd });
  const rates = [...stdout.matchAll(/([\d.]+) \w+\/s/g)].map(([, rate]) => Number(rate) > 0);
  expect([code, rates], stdout + stderr).toEqual([0, [true, true, true]]);
});
