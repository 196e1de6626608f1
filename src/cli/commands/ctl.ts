import type { Command } from 'commander';

const HELP = `
Actions:
  status                 show the crawl's state (the default)
  pause, resume          take no new requests; take them again
  stop                   finish what is in flight, then end
  concurrency N          requests in flight
  concurrencyPerHost N   requests in flight to one host
  delay MS               the pause between two requests to one host
  labels NAME...         the labels for images that are still to be judged

Examples:
  render-crawl ctl pause
  render-crawl ctl labels dog "sports car" --spider pets
  render-crawl ctl "http://127.0.0.1:8410/?token=..." delay 500`;

interface Flags {
  url?: string;
  spider?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('ctl')
    .summary('see or steer a running crawl')
    .description('Sees or steers a crawl that runs with --dashboard: the one of this folder, unless you name another.')
    .argument('[action...]', 'one of the actions below, with its values')
    .option('--spider <name>', "the crawl's spider, in any folder")
    .option('--url <url>', "the dashboard's URL, with its token; it may also stand by itself")
    .option('--json', 'print the state as JSON')
    .addHelpText('after', HELP)
    .action(async (words: string[], flags: Flags) => {
      const { ask, changesOf, describeState, findDashboard } = await import('../../monitor/dashboard/client.js');
      const url = words.find((word) => /^https?:\/\//i.test(word));
      const changes = changesOf(words.filter((word) => word !== url));
      const state = await ask(flags.url ?? url ?? findDashboard(flags.spider), changes);
      const { name, status, elapsedMs, stats, queue, hosts, settings } = state;
      const json = JSON.stringify({ name, status, elapsedMs, stats, queue, hosts, settings });
      process.stdout.write(flags.json ? `${json}\n` : describeState(state));
    });
}
