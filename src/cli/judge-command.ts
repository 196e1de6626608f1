import type { Command } from 'commander';
import { addSettingOptions, type CrawlFlags } from './crawl-options.js';
import type { ImageFlags } from './image-flags.js';
import { addImageOptions } from './image-options.js';

interface Flags extends CrawlFlags, ImageFlags {
  reset?: boolean;
}

const EXAMPLES = `
Examples:
  render-crawl dataset judge dataset --min-score 0.7
  render-crawl dataset judge dataset --label dog --label horse --thumbs small=128`;

async function action(location: string, flags: Flags): Promise<void> {
  const { withDataset } = await import('../dataset/existing.js');
  const { imagePipelineFor } = await import('../pipelines/images/index.js');
  const { readOptions } = await import('../pipelines/images/stored-options.js');
  const { imageOptionsOf } = await import('./image-flags.js');
  const { storeSpider } = await import('./image-spiders.js');
  const { runCrawl } = await import('./run-crawl.js');

  const [earlier, spider] = await withDataset(location, (store) =>
    Promise.all([readOptions(store), storeSpider(store)]),
  );
  const options = imageOptionsOf(flags, flags.reset ? {} : earlier);
  const pipeline = imagePipelineFor({ completes: true }, { ...options, store: location });
  await runCrawl({ ...spider, pipelines: [pipeline] }, flags);
}

export function registerJudge(dataset: Command): void {
  const command = dataset
    .command('judge')
    .summary('apply other labels, thresholds or sizes to the stored images')
    .description(
      'Holds every stored image to the rules of the last run, as these flags change them. It uses the stored scores ' +
        'and files, and downloads only what they lack.',
    )
    .argument('<store>', 'the folder, s3:// or ftp:// URL that a crawl stored its images in')
    .option('--reset', "start from the defaults, and not from the last run's rules")
    .addHelpText('after', EXAMPLES);
  addSettingOptions(addImageOptions(command))
    .option('--stats <file>', 'write the final counters there, as JSON')
    .action(action);
}
