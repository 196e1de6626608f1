import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import type { ContractResult } from '../../dry-run/contracts.js';
import type { SpiderFile } from '../../user-files/spiders.js';
import { printable } from '../../util/terminal-text.js';
import { addSettingOptions, type CrawlFlags, collect } from '../crawl-options.js';
import { indent, print, tint } from '../print.js';

export function register(program: Command): void {
  const command = program
    .command('check')
    .summary("try spiders' contracts on the live site")
    .description("Fetches each contract's sample URL and holds the callback to it. It exits with 1 on a breach.")
    .argument('[spider...]', "files or names; with none, all of the project's spiders")
    .option('--junit <file>', 'also write the results there, as JUnit XML')
    .option('-a, --arg <key=value>', 'give the spiders an argument, as crawl.args', collect)
    .addHelpText('after', '\nExample:\n  render-crawl check pets --junit reports/contracts.xml');
  addSettingOptions(command).action(async (names: string[], flags: CrawlFlags & { junit?: string }) => {
    const { tryContract } = await import('../../dry-run/contracts.js');
    const { relocate } = await import('../../scrape/relocate.js');
    const { junitXml } = await import('../../dry-run/junit.js');
    const { saveFile } = await import('../../user-files/save-file.js');
    const { dryRunOptions } = await import('../dry-run-options.js');
    const spiders = await spidersToCheck(names);
    const options = dryRunOptions(flags);
    // Each warning of a contract's crawl comes again as a breach.
    options.overrides?.unshift({ source: 'check', values: { logLevel: 'error' } });
    const results: ContractResult[] = [];
    for (const { spider } of spiders) {
      print(tint('bold', printable(spider.name)) + (spider.contracts?.length ? '' : ' has no contracts'));
      for (const contract of spider.contracts ?? []) {
        const result = await tryContract(spider, contract, options, relocate);
        results.push(result);
        printResult(result);
      }
    }
    const failed = results.filter(({ breaches }) => breaches.length > 0).length;
    print(`\n${results.length - failed} passed, ${failed} failed`);
    if (flags.junit !== undefined) await saveFile(flags.junit, junitXml(results));
    if (failed > 0) process.exitCode = 1;
  });
}

/** A file that does not load, or nothing to check, must not pass for success. */
async function spidersToCheck(names: string[]): Promise<SpiderFile[]> {
  const { findSpider, projectSpiders } = await import('../../user-files/spiders.js');
  const { found, faults } = names.length > 0 ? { found: [] as SpiderFile[], faults: [] } : await projectSpiders();
  for (const name of names) found.push(await findSpider(name));
  if (faults.length > 0) throw new UsageError(faults.join('\n'));
  if (found.some(({ spider }) => spider.contracts?.length)) return found;
  throw new UsageError(
    found.length === 0
      ? "There is no spider in spiders/. Run this in a project's folder, or give a spider's file."
      : "There is no contract to check. Add one to a spider: contracts: [{ url: 'https://…', fields: ['title'] }].",
  );
}

function printResult({ title, breaches }: ContractResult): void {
  print(`  ${breaches.length > 0 ? tint('red', 'FAIL') : tint('green', 'ok  ')}  ${printable(title)}`);
  for (const breach of breaches) print(indent(printable(breach), 8));
}
