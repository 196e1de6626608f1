import { Command } from 'commander';
import { version } from '../util/package.js';

type Load = () => Promise<{ register(program: Command): void }>;

/** The commands, under their headings in the help. */
const GROUPS: Record<string, Record<string, Load>> = {
  'Crawl:': {
    run: () => import('./commands/run.js'),
    images: () => import('./commands/images.js'),
    scrape: () => import('./commands/scrape.js'),
    pages: () => import('./commands/pages.js'),
  },
  'Write and test spiders:': {
    new: () => import('./commands/new.js'),
    list: () => import('./commands/list.js'),
    fetch: () => import('./commands/fetch.js'),
    view: () => import('./commands/view.js'),
    shell: () => import('./commands/shell.js'),
    record: () => import('./commands/record.js'),
    parse: () => import('./commands/parse.js'),
    check: () => import('./commands/check.js'),
  },
  'Watch crawls:': {
    ctl: () => import('./commands/ctl.js'),
    runs: () => import('./commands/runs.js'),
  },
  'Work with datasets:': {
    labels: () => import('./commands/labels.js'),
    dataset: () => import('./commands/dataset.js'),
  },
  'Look at this machine:': {
    settings: () => import('./commands/settings.js'),
    doctor: () => import('./commands/doctor.js'),
    bench: () => import('./commands/bench.js'),
  },
};

/** The command line. Where `wanted` is the name of a command, only that one is loaded. */
export async function createProgram(wanted = ''): Promise<Command> {
  const program = new Command('render-crawl')
    .description('A crawler for JavaScript-heavy sites.')
    .version(version)
    .showHelpAfterError('Add --help to see the usage.')
    .addHelpText('after', '\nEach command has its own --help, with an example.')
    .exitOverride();
  const all = Object.entries(GROUPS).flatMap(([group, commands]) =>
    Object.entries(commands).map(([name, load]) => ({ group, name, load })),
  );
  const named = all.filter(({ name }) => name === wanted);
  const chosen = named.length > 0 ? named : all;
  const loaded = await Promise.all(chosen.map(async ({ group, load }) => ({ group, module: await load() })));
  for (const { group, module } of loaded) module.register(program.commandsGroup(group));
  return program.commandsGroup('Help:').helpCommand('help [command]', "show a command's help");
}
