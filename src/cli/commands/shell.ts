import type { Command } from 'commander';
import { FatalError, toError, UsageError } from '../../core/errors.js';
import { addPageOptions, type PageFlags } from '../page-flags.js';

export function register(program: Command): void {
  const command = program
    .command('shell')
    .summary('try selectors and actions on a live page')
    .description(
      'Opens a JavaScript prompt with response, the live page, fetch(), view() and the action builders. ' +
        'An action that is typed runs at once. Lines may also be piped in.',
    )
    .addHelpText(
      'after',
      "\nExample:\n  render-crawl shell https://pets.example/ --headed\n  > click('.load-more')\n" +
        "  > response.css('.card h2::text').getAll()",
    );
  addPageOptions(command).action(async (given: string, flags: PageFlags) => {
    const [{ LiveTab }, { runRepl }, { shellWords }, { pageUrl }, { loadSpider }, { flagLayers }] = await Promise.all([
      import('../../dry-run/live-tab.js'),
      import('../../shell/repl.js'),
      import('../../shell/words.js'),
      import('../../user-files/page-url.js'),
      import('../../user-files/spiders.js'),
      import('../flag-layers.js'),
    ]);
    const url = pageUrl(given);
    const spider = flags.spider === undefined ? { name: 'shell' } : await loadSpider(flags.spider);
    const tab = await LiveTab.open(spider, { overrides: flagLayers(flags) });
    try {
      const words = shellWords(tab, flags.render ? {} : { render: false });
      await words.fetch(url, flags.render && spider.actions ? { actions: [...spider.actions] } : {}).catch((error) => {
        throw error instanceof UsageError ? error : new FatalError(toError(error).message);
      });
      if (!(await runRepl(words))) process.exitCode = 1;
    } finally {
      await tab.close();
    }
  });
}
