import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import type { Changes } from '../../pages/folder.js';
import { printable } from '../../util/terminal-text.js';
import { addCrawlOptions, addLimitOptions, type CrawlFlags, type LimitFlags, limitsOf } from '../crawl-options.js';

const EXAMPLES = `
Examples:
  render-crawl pages https://docs.example/guide/ --out guide
  render-crawl pages https://wiki.example/ --out wiki -s storageState=state.json --job wiki-job`;

function report(out: string, changes: Changes): string {
  const { gone, unread } = changes;
  const counts = (['new', 'changed', 'unchanged', 'gone'] as const).map((kind) => `${changes[kind].length} ${kind}`);
  if (unread.length > 0) counts.push(`${unread.length} not read and kept`);
  const lines = [...gone.map(({ url, path }) => `Gone: ${url} (${path})`), `${out}: ${counts.join(', ')}.`];
  return lines.map((line) => `${printable(line)}\n`).join('');
}

async function action(given: string[], flags: CrawlFlags & LimitFlags & { out: string }): Promise<void> {
  const [{ pagesSpider }, { readIndex }, { typedUrl }, { runCrawl }] = await Promise.all([
    import('../../pages/spider.js'),
    import('../../pages/index-file.js'),
    import('../../sources/typed-url.js'),
    import('../run-crawl.js'),
  ]);
  const { out } = flags;
  const starts = given.map((text) => {
    const url = typedUrl(text);
    if (url) return url;
    throw new UsageError(`'${text}' is not a web address. Write one such as https://docs.example/guide/.`);
  });
  if (/^$|^\w{2,}:\/\//.test(out)) throw new UsageError('--out takes a folder on this machine, such as --out docs.');
  await readIndex(out);
  let written = '';
  const spider = pagesSpider(starts, out, (changes) => {
    written = report(out, changes);
  });
  await runCrawl(spider, flags, { settings: limitsOf(flags) });
  process.stdout.write(written);
}

export function register(program: Command): void {
  const command = program
    .command('pages')
    .summary("save a site's pages as a folder of Markdown")
    .description("Crawls what lies under each URL, and writes each page's main content as a Markdown file.")
    .argument('<url...>', 'where to start; only pages under these are taken')
    .requiredOption('--out <dir>', 'the folder for the files and index.jsonl; a later run updates it')
    .addHelpText('after', EXAMPLES);
  addCrawlOptions(addLimitOptions(command)).action(action);
}
