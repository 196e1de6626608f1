import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { checkSpider } from '../core/define-spider.js';
import { toError, UsageError } from '../core/errors.js';
import type { Spider } from '../core/spider.js';
import { suggest } from '../core/validate.js';
import { findModule, loadModule, MODULE_EXTENSIONS } from './load-module.js';

/** Where a project keeps its spiders, from the current folder. */
export const SPIDERS_FOLDER = 'spiders';

export interface SpiderFile {
  file: string;
  spider: Spider;
}

export interface ProjectSpiders {
  /** By name. */
  found: SpiderFile[];
  /** Why each file that could not be loaded could not. */
  faults: string[];
}

export const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

export async function loadSpider(nameOrFile: string): Promise<Spider> {
  return (await findSpider(nameOrFile)).spider;
}

/** The spider in a file, or the project's spider of that name. */
export async function findSpider(given: string): Promise<SpiderFile> {
  if (isFile(given)) return loadFile(given);
  const isPath = MODULE_EXTENSIONS.includes(extname(given));
  if (isPath && isFile(join(SPIDERS_FOLDER, given))) return loadFile(join(SPIDERS_FOLDER, given));
  if (isPath) throw new UsageError(`There is no file ${given}. \`render-crawl list\` shows this project's spiders.`);

  // A spider is most often named as its file, and then no other file has to be run.
  const file = findModule(join(SPIDERS_FOLDER, given)) ?? findModule(given);
  const likely = file === undefined ? undefined : await loadFile(file);
  if (likely?.spider.name === given) return likely;
  const { found, faults } = await projectSpiders();
  const [match = likely, twin] = found.filter(({ spider }) => spider.name === given);
  if (match && twin) {
    throw new UsageError(`${match.file} and ${twin.file} are both named '${given}'. Rename one, or give its file.`);
  }
  if (match) return match;
  const names = found.map(({ spider }) => spider.name);
  const advice =
    names.length > 0
      ? suggest(given, names)
      : `Give a spider's file (${MODULE_EXTENSIONS.join(', ')}), or run this in the folder that holds ${SPIDERS_FOLDER}/.`;
  const unread = faults.map((fault) => `\n  It may be in a file that does not load: ${fault}`);
  throw new UsageError(`There is no spider named '${given}'. ${advice}${unread.join('')}`);
}

/** Loads each spider under `spiders/`. A file that exports none is taken for a helper. */
export async function projectSpiders(): Promise<ProjectSpiders> {
  const result: ProjectSpiders = { found: [], faults: [] };
  for (const file of modulesIn(SPIDERS_FOLDER)) {
    try {
      const exported = await loadModule(file);
      if (looksLikeSpider(exported)) result.found.push(spiderOf(file, exported));
    } catch (error) {
      result.faults.push(toError(error).message);
    }
  }
  result.found.sort((a, b) => a.spider.name.localeCompare(b.spider.name, 'en'));
  return result;
}

function looksLikeSpider(exported: Record<string, unknown>): boolean {
  const value = Object.hasOwn(exported, 'default') ? exported.default : undefined;
  return typeof value === 'object' && ['startUrls', 'start', 'parse', 'rules'].some((key) => key in Object(value));
}

function modulesIn(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !/^\.|^node_modules$/.test(name))
    .flatMap((entry) => (entry.isDirectory() ? modulesIn(join(folder, entry.name)) : [join(folder, entry.name)]))
    .filter((file) => MODULE_EXTENSIONS.includes(extname(file)) && !/\.(d|test|spec)\.\w+$/.test(basename(file)))
    .sort();
}

async function loadFile(file: string): Promise<SpiderFile> {
  return spiderOf(file, await loadModule(file));
}

function spiderOf(file: string, exported: Record<string, unknown>): SpiderFile {
  if (!Object.hasOwn(exported, 'default')) {
    throw new UsageError(`${file} exports no spider. Write: export default defineSpider({ ... }).`);
  }
  try {
    return { file, spider: checkSpider(exported.default) };
  } catch (cause) {
    throw new UsageError(`${file}: ${toError(cause).message}`, { cause });
  }
}
