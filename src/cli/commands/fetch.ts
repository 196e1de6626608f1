import { type Command, Option } from 'commander';
import { FatalError } from '../../core/errors.js';
import type { Response } from '../../core/response.js';
import { printable } from '../../util/terminal-text.js';
import { addPageOptions, type PageFlags, pageOf } from '../page-flags.js';
import { print } from '../print.js';

interface Flags extends PageFlags {
  headers?: boolean;
  markdown?: boolean;
  screenshot?: string;
}

const EXAMPLES = `
Examples:
  render-crawl fetch https://pets.example/ > page.html
  render-crawl fetch https://pets.example/ --markdown --screenshot page.png
  render-crawl fetch https://pets.example/api/pets --no-render --headers`;

export function register(program: Command): void {
  const command = program
    .command('fetch')
    .summary('print a page as the crawler gets it')
    .description('Prints a page as a callback would get it, rendered. It exits with 1 for a status of 400 or more.')
    .addOption(new Option('--headers', 'print the status and the headers instead').conflicts('markdown'))
    .option('--markdown', 'print the main content as Markdown instead')
    .addOption(new Option('--screenshot <file>', 'also save a PNG of the whole page').conflicts('render'))
    .addHelpText('after', EXAMPLES);
  addPageOptions(command).action(async (url: string, flags: Flags) => {
    const file = flags.screenshot;
    const { response } = await pageOf(url, flags, file ? { render: true, screenshot: { fullPage: true } } : {});
    if (file) await saveScreenshot(response, file);
    if (flags.headers) print(printable(headOf(response)));
    else await printBody(response, flags.markdown);
  });
}

async function saveScreenshot({ screenshot }: Response, file: string): Promise<void> {
  if (!screenshot) throw new FatalError('The browser showed no page at that URL, so there is no screenshot.');
  await (await import('../../user-files/save-file.js')).saveFile(file, screenshot);
}

function headOf({ status, url, headers }: Response): string {
  const lines = Object.entries(headers).flatMap(([name, values]) => values.split('\n').map((one) => `${name}: ${one}`));
  return [`${status} ${url}`, ...lines].join('\n');
}

/** A pipe gets the very bytes. A terminal gets nothing that could steer it. */
async function printBody(response: Response, markdown = false): Promise<void> {
  const { isTTY } = process.stdout;
  if (!isTTY && !markdown) return void process.stdout.write(response.body);
  if (!(await import('../../user-files/view.js')).isText(response)) {
    const type = response.headers['content-type'] ?? 'binary';
    throw new FatalError(`The body is ${type}, not text. To save it: render-crawl fetch URL > FILE`);
  }
  const text = markdown ? response.markdown() : response.text;
  print(isTTY ? printable(text.replaceAll('\r\n', '\n')) : text);
}
