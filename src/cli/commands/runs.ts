import type { Command } from 'commander';
import { collect } from '../crawl-options.js';

const HELP = `
Examples:
  render-crawl runs                  the latest runs
  render-crawl runs pets             those of one spider
  render-crawl runs 12               every counter of run 12
  render-crawl runs 12 15            two runs side by side
  render-crawl runs pets --compare   a spider's last two`;

interface Flags {
  compare?: boolean;
  limit: string;
  json?: boolean;
  set?: string[];
}

export function register(program: Command): void {
  program
    .command('runs')
    .summary('list and compare earlier runs')
    .description('Lists the runs that are recorded in workDir, shows one, or compares two.')
    .argument('[which...]', "a spider's name, or the numbers of one or two runs")
    .option('--compare', "compare the latest run with its spider's run before")
    .option('-n, --limit <count>', 'how many to list', '20')
    .option('--json', 'print one JSON object for each run')
    .option('-s, --set <key=value>', 'change a setting, such as workDir', collect)
    .addHelpText('after', HELP)
    .action(async (which: string[], { compare, limit, json, set = [] }: Flags) => {
      const { assignmentLayer } = await import('../../core/settings/layers.js');
      const { projectSettings } = await import('../../user-files/settings.js');
      const { showRuns } = await import('../../monitor/history/show.js');
      const { workDir } = await projectSettings(set.map(assignmentLayer));
      const lines = await showRuns(workDir, which, { compare, limit, json });
      process.stdout.write(lines.map((line) => `${line}\n`).join(''));
    });
}
