import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { FatalError, toError, UsageError } from '../core/errors.js';
import { packagePath } from '../util/package.js';
import { findModule } from './load-module.js';
import { pageUrl } from './page-url.js';
import { saveFile } from './save-file.js';
import { SPIDERS_FOLDER } from './spiders.js';

const template = (...path: string[]): string => readFileSync(packagePath('templates', ...path), 'utf8');
const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

/** A template is a working spider for example.com. This gives it its own name and site. */
function spiderSource(kind: string, name: string, given?: string): string {
  const source = template('spiders', `${kind}.ts`)
    .replace(`name: '${kind}'`, `name: '${name}'`)
    .replace(`render-crawl run ${kind}`, `render-crawl run ${name}`);
  if (given === undefined) return source;
  const { href, hostname } = new URL(pageUrl(given));
  return source.replace(/'(https:\/\/)?example\.com[^']*'/g, (_literal, scheme) =>
    quoted(scheme ? href : hostname.replace(/^www\./, '')),
  );
}

/** Writes a spider, and returns what to tell the person. */
export async function newSpider(given: string, kind: string, url?: string): Promise<string> {
  const name = given.replace(/\.ts$/, '');
  if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}_.-]{0,79}$/u.test(name)) {
    throw new UsageError(`'${given}' cannot name a spider and its file. Use letters, digits, dashes and dots.`);
  }
  const stem = existsSync(SPIDERS_FOLDER) ? join(SPIDERS_FOLDER, name) : name;
  const taken = findModule(stem);
  if (taken) throw new UsageError(`${taken} is already there. Choose another name.`);
  await saveFile(`${stem}.ts`, spiderSource(kind, name, url));
  return `Made ${stem}.ts. ${url === undefined ? 'Put your site in the place of example.com, then' : 'To'} run it:\n  npx render-crawl run ${name}`;
}

/** Writes a project that runs with no install, and returns what to tell the person. Files that are there stay. */
export async function newProject(folder: string, url?: string): Promise<string> {
  if (existsSync(folder) && !statSync(folder).isDirectory())
    throw new UsageError(`${folder} is a file. Choose another name.`);
  if (findModule(join(folder, 'render-crawl.config'))) {
    throw new UsageError(
      `${folder} is a project already. To add a spider, run there: render-crawl new NAME --template basic`,
    );
  }
  const files: Record<string, string> = {
    'package.json': manifest(folder),
    [`${SPIDERS_FOLDER}/example.ts`]: spiderSource('basic', 'example', url),
  };
  for (const path of readdirSync(packagePath('templates', 'project'), { recursive: true, encoding: 'utf8' }).sort()) {
    // npm leaves a file named .gitignore out of a package.
    if (path !== 'test') files[path === 'gitignore' ? '.gitignore' : path] = template('project', path);
  }
  const lines = [`Made a project in ${folder}:`];
  for (const [path, content] of Object.entries(files)) {
    const kept = existsSync(join(folder, path));
    if (!kept) await saveFile(join(folder, path), content);
    lines.push(`  ${path}${kept ? ' was there already, and is unchanged' : ''}`);
  }
  if (await linkRunningCopy(folder)) lines.push(`It is linked to the render-crawl in ${resolve(packagePath())}.`);
  const enter = resolve(folder) === resolve() ? [] : [`  cd ${/^[\w./-]+$/.test(folder) ? folder : `"${folder}"`}`];
  return [...lines, '', 'Next:', ...enter, '  node --test', '  npx render-crawl run example'].join('\n');
}

function manifest(folder: string): string {
  const { devDependencies: own } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  const name = basename(resolve(folder))
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');
  const content = {
    name: name && name !== 'render-crawl' ? name : 'crawler',
    private: true,
    type: 'module',
    scripts: { test: 'node --test', typecheck: 'tsc' },
    dependencies: { 'render-crawl': `file:${resolve(packagePath()).replaceAll('\\', '/')}` },
    devDependencies: { '@types/node': own['@types/node'], typescript: own.typescript },
  };
  return `${JSON.stringify(content, null, 2)}\n`;
}

/** Does what `npm install` does for a `file:` dependency, unless the folder has a copy already. */
async function linkRunningCopy(folder: string): Promise<boolean> {
  const link = join(folder, 'node_modules', 'render-crawl');
  if (existsSync(link)) return false;
  const bin = join(folder, 'node_modules', '.bin', 'render-crawl');
  const main = relative(dirname(bin), join(link, 'dist', 'cli', 'main.js'));
  try {
    await mkdir(dirname(bin), { recursive: true });
    // A junction, because Windows lets only administrators make any other link.
    await symlink(realpathSync(packagePath()), link, 'junction');
    if (process.platform === 'win32') await writeFile(`${bin}.cmd`, `@node "%~dp0${main}" %*\r\n`);
    else await symlink(main, bin);
    return true;
  } catch (error) {
    throw new FatalError(`The project is written, but not linked: ${toError(error).message}. Run npm install in it.`);
  }
}
