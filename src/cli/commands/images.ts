import type { Command } from 'commander';
import { UsageError } from '../../core/errors.js';
import {
  addCrawlOptions,
  addLimitOptions,
  type CrawlFlags,
  feedsOf,
  type LimitFlags,
  limitsOf,
} from '../crawl-options.js';
import type { ImageFlags } from '../image-flags.js';
import { addImageOptions } from '../image-options.js';

interface Flags extends CrawlFlags, ImageFlags, LimitFlags {
  store: string;
  imageUrls?: string;
  scope?: string;
}

const EXAMPLES = `
Examples:
  render-crawl images https://pets.example/ --label dog --label cat --store dataset
  render-crawl images https://films.example/ --like posters=./examples --per-label 500 --store posters
  render-crawl images ./photos --label person --crop --store people
  render-crawl images --image-urls list.csv --resize 256 --store dataset`;

async function action(places: string[], flags: Flags): Promise<void> {
  const [{ imageOptionsOf }, { imagePipelineFor }, { listSpider, placesSpider }, { runCrawl }] = await Promise.all([
    import('../image-flags.js'),
    import('../../pipelines/images/index.js'),
    import('../image-spiders.js'),
    import('../run-crawl.js'),
  ]);
  const { store, imageUrls, scope } = flags;
  if ((imageUrls === undefined) === (places.length === 0)) {
    throw new UsageError(
      'Give either the URLs of pages or folders, or --image-urls FILE. See: render-crawl images --help',
    );
  }
  const spider = imageUrls === undefined ? placesSpider(places, { scope, store }) : listSpider(imageUrls);
  const use = { readsFiles: imageUrls === undefined, feedsOnly: !feedsOf(flags) && !flags.drain };
  await runCrawl({ ...spider, pipelines: [imagePipelineFor(use, { ...imageOptionsOf(flags), store })] }, flags, {
    settings: limitsOf(flags),
  });
}

export function register(program: Command): void {
  const command = program
    .command('images')
    .summary("make an image dataset of a site's or a folder's images")
    .description(
      'Crawls a site and scrolls each page, or reads a folder, and leaves a dataset of the images that pass.',
    )
    .argument('[url or folder...]', 'where to start; links are followed within these sites')
    .option('--store <dir>', 'where the dataset goes: a folder, or an s3:// or ftp:// URL', 'dataset')
    .option('--image-urls <file>', 'take the images from a text, CSV, JSON Lines or Parquet file instead')
    .option('--scope <selector>', 'take only the images inside this CSS selector')
    .addHelpText('after', EXAMPLES);
  addCrawlOptions(addImageOptions(addLimitOptions(command))).action(action);
}
