import { type Command, InvalidArgumentError } from 'commander';
import type { FeedOptions } from '../core/output.js';
import type { SettingsInput } from '../core/settings/schema.js';
import type { JobOptions } from '../frontier/open.js';
import { addDebugOptions, type DebugFlags } from './debug-options.js';

/** The flags of every command that crawls. */
export interface CrawlFlags extends JobOptions, DebugFlags {
  output?: string[];
  overwrite?: string[];
  arg?: string[];
  set?: string[];
  headed?: boolean;
  lean?: boolean;
  stats?: string;
  dashboard?: number | true;
  logLevel?: string;
  logFile?: string;
}

/** For a flag that may be given several times. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function number(value: string): number {
  if (value.trim() === '' || !Number.isFinite(Number(value))) throw new InvalidArgumentError('Give a number.');
  return Number(value);
}

function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('It takes a port, as in --dashboard 8410. With none, put it last.');
}

export function addSettingOptions(command: Command): Command {
  command
    .option('-s, --set <key=value>', 'change a setting; dots reach into groups', collect)
    .option('--headed', 'show the browser')
    .option('--lean', 'load no images, fonts or trackers');
  return addDebugOptions(command)
    .option('--log-level <level>', 'debug, info, warn, error or silent')
    .option('--log-file <file>', 'write the log there, as JSON Lines');
}

export interface LimitFlags {
  depth?: number;
  maxPages?: number;
}

/** For the commands that follow links by themselves. */
export const addLimitOptions = (command: Command): Command =>
  command
    .option('--depth <n>', 'links to follow from a start page; 0 for none', number)
    .option('--max-pages <n>', 'stop after this many pages', number);

export const limitsOf = ({ depth, maxPages }: LimitFlags): SettingsInput => ({
  ...(depth !== undefined && { maxDepth: depth }),
  ...(maxPages !== undefined && { maxPages }),
});

export function addCrawlOptions(command: Command): Command {
  command
    .option('-o, --output <file>', 'add the items to a feed; its extension gives the format', collect)
    .option('-O, --overwrite <file>', 'the same, replacing the file', collect);
  return addSettingOptions(command)
    .option('--job <dir>', 'keep the crawl there, so that the same command carries on after a stop or a crash')
    .option('--redis <url>', 'share the crawl with every worker that is given the same')
    .option('--job-name <name>', "the job's name in Redis, in the place of the spider's")
    .option('--drain <store>', "move a shared job's items out of Redis, to a folder, s3:// or ftp://")
    .option('--retry-failed', "queue the job's failed requests again")
    .option('--stats <file>', 'write the final counters there, as JSON')
    .option('--dashboard [port]', 'watch and steer the crawl in a browser, or with ctl', port);
}

export function feedsOf({ output = [], overwrite = [] }: CrawlFlags): FeedOptions[] | undefined {
  const feeds = [...output.map((path) => ({ path })), ...overwrite.map((path) => ({ path, overwrite: true }))];
  return feeds.length > 0 ? feeds : undefined;
}
