import { inspect } from 'node:util';
import type { Command } from 'commander';
import { columns } from '../../monitor/words.js';
import { type CrawlFlags, collect } from '../crawl-options.js';
import { print, tint } from '../print.js';

interface Flags extends CrawlFlags {
  spider?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('settings')
    .summary('show each setting and where it came from')
    .description('Shows the value that each setting has in this folder, and where it came from. Secrets are hidden.')
    .argument('[key]', 'only this setting or group')
    .option('--spider <spider>', "with this spider's settings")
    .option('-s, --set <key=value>', 'with this change', collect)
    .option('--json', 'print one JSON object, with { value, source } for each key')
    .addHelpText('after', '\nExample:\n  render-crawl settings browser --spider pets')
    .action(async (key: string | undefined, flags: Flags) => {
      const { explainSettings } = await import('../../user-files/explain-settings.js');
      const { projectLayers } = await import('../../user-files/settings.js');
      const { loadSpider } = await import('../../user-files/spiders.js');
      const { assignmentLayer } = await import('../../core/settings/layers.js');
      const spider = flags.spider === undefined ? undefined : await loadSpider(flags.spider);
      const rows = explainSettings([...(await projectLayers(spider)), ...(flags.set ?? []).map(assignmentLayer)], key);
      if (flags.json) {
        const entries = rows.map(({ key, value = null, source }) => [key, { value, source }]);
        return print(JSON.stringify(Object.fromEntries(entries), null, 2));
      }
      const shown = (value: unknown): string =>
        value === undefined ? '(none)' : inspect(value, { depth: 6, breakLength: Infinity, compact: true });
      const cells = rows.map(({ key, value, source }) => [key, shown(value), source]);
      for (const [at, line] of columns(cells, { widest: 40 }).entries()) {
        print(rows[at]?.source === 'default' ? line : tint('bold', line));
      }
    });
}
