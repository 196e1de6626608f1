import { join } from 'node:path';
import type { Command } from 'commander';
import { addPageOptions, type PageFlags, pageOf } from '../page-flags.js';
import { print } from '../print.js';

export function register(program: Command): void {
  const command = program
    .command('view')
    .summary('open what the crawler saw in your browser')
    .description(
      'Saves a page as a callback would get it, prints the path, and opens it in your browser, or in the one that ' +
        'BROWSER names. Its scripts do not run. Its styles and images are loaded from the site.',
    )
    .option('--no-open', 'only save it')
    .addHelpText('after', '\nExample:\n  render-crawl view https://pets.example/ --no-render');
  addPageOptions(command).action(async (url: string, flags: PageFlags & { open: boolean }) => {
    const { response, spider } = await pageOf(url, flags);
    const { openFile, savePage } = await import('../../user-files/view.js');
    const { projectSettings } = await import('../../user-files/settings.js');
    const { flagLayers } = await import('../flag-layers.js');
    const { workDir } = await projectSettings(flagLayers(flags), spider);
    const file = await savePage(response, join(workDir, 'views'));
    print(file);
    if (flags.open && !(await openFile(file))) {
      process.stderr.write('No browser could be started. Open that file yourself, or name a program in BROWSER.\n');
    }
  });
}
