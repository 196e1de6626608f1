import { type Command, Option } from 'commander';
import { columns } from '../../monitor/words.js';
import { printable } from '../../util/terminal-text.js';
import { print } from '../print.js';

const TEMPLATES = {
  basic: 'reads a page, and follows its "next" link',
  spa: 'scrolls each page of a single-page app, and follows its routes',
  rules: 'follows links by patterns',
  sitemap: "reads the pages in a site's sitemaps",
  api: 'pages through a JSON API',
  login: 'logs in through a form first',
  images: "makes a dataset of a site's images",
};

const HELP = `
Templates:
${columns(Object.entries(TEMPLATES))
  .map((line) => `  ${line}`)
  .join('\n')}

Examples:
  render-crawl new my-crawler
  render-crawl new shop --template spa --url https://shop.example/`;

export function register(program: Command): void {
  program
    .command('new')
    .summary('make a project, or a spider from a template')
    .description(
      'Makes a project in the folder <name>, with a spider and a test. With --template it makes only a spider, in ' +
        'spiders/ if that folder is here. It never replaces a file.',
    )
    .argument('<name>', "the project's folder, or the spider's name")
    .addOption(new Option('-t, --template <kind>', 'make a spider of this kind').choices(Object.keys(TEMPLATES)))
    .option('--url <url>', 'where the spider starts')
    .addHelpText('after', HELP)
    .action(async (name: string, { template, url }: { template?: string; url?: string }) => {
      const { newProject, newSpider } = await import('../../user-files/scaffold.js');
      print(printable(template ? await newSpider(name, template, url) : await newProject(name, url)));
    });
}
