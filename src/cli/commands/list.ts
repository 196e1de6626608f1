import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import { columns } from '../../monitor/words.js';
import { print } from '../print.js';

export function register(program: Command): void {
  program
    .command('list')
    .summary("show this project's spiders")
    .description('Shows the name and the file of each spider under spiders/. It exits with 2 if a file does not load.')
    .addHelpText('after', '\nExample:\n  render-crawl list')
    .action(async () => {
      const { found, faults } = await (await import('../../user-files/spiders.js')).projectSpiders();
      for (const line of columns(found.map(({ spider, file }) => [spider.name, file]))) print(line);
      if (faults.length > 0) throw new UsageError(faults.join('\n'));
      if (found.length === 0) {
        process.stderr.write('There is no spider in spiders/. To make a project: render-crawl new NAME\n');
      }
    });
}
