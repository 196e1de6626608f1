import type { Command } from 'commander';
import { addSettingOptions, type CrawlFlags, collect } from '../crawl-options.js';
import { print } from '../print.js';

interface Flags extends CrawlFlags {
  callback?: string;
  meta?: string;
  render: boolean;
  pipelines?: boolean;
  json?: boolean;
}

const DESCRIPTION =
  'Fetches one URL, runs one callback on it, and shows the items and requests that it gives. Nothing is followed. ' +
  'If the callback has a contract, the request takes its actions and other options from there.';

export function register(program: Command): void {
  const command = program
    .command('parse')
    .summary('run one callback on one URL')
    .description(DESCRIPTION)
    .argument('<spider>', "the spider's file or name")
    .argument('<url>', 'the page')
    .option('-c, --callback <name>', 'the method to run (default: parse)')
    .option('--meta <json>', "the request's meta")
    .option('--no-render', 'use plain HTTP, with no browser and no actions')
    .option('--pipelines', "take the items through the spider's pipelines too")
    .option('--json', 'print one JSON object')
    .option('-a, --arg <key=value>', 'give the spider an argument, as crawl.args', collect)
    .addHelpText('after', '\nExample:\n  render-crawl parse pets https://pets.example/pets/rex --callback parsePet');
  addSettingOptions(command).action(async (name: string, url: string, flags: Flags) => {
    const { loadSpider } = await import('../../user-files/spiders.js');
    const { fetchOne } = await import('../../dry-run/fetch-one.js');
    const { parseRequest } = await import('../../dry-run/parse-request.js');
    const { fetchResultJson, fetchResultText } = await import('../fetch-report.js');
    const { dryRunOptions } = await import('../dry-run-options.js');
    const spider = await loadSpider(name);
    const request = parseRequest(spider, url, flags);
    const outcome = await fetchOne(
      flags.pipelines ? spider : { ...spider, pipelines: [] },
      request,
      dryRunOptions(flags),
    );
    print(flags.json ? fetchResultJson(outcome) : fetchResultText(outcome));
    if (outcome.failure || outcome.errors.length > 0) process.exitCode = 1;
  });
}
