import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../../core/errors.js';
import { addCrawlOptions, type CrawlFlags, collect } from '../crawl-options.js';
import type { ImageFlags } from '../image-flags.js';

interface Flags extends CrawlFlags, ImageFlags {
  imageUrls?: string;
  scope?: string;
  depth?: number;
  maxPages?: number;
}

function number(value: string): number {
  if (value.trim() === '' || !Number.isFinite(Number(value))) throw new InvalidArgumentError('Give a number.');
  return Number(value);
}

const EXAMPLES = `
Examples:
  render-crawl images https://pets.example/ --label dog --label cat --store dataset
  render-crawl images https://films.example/ --like posters=./examples --per-label 500 --store posters
  render-crawl images --image-urls list.csv --resize 256 --store dataset`;

export function register(program: Command): void {
  const command = program
    .command('images')
    .summary("make an image dataset of a site's pictures")
    .description(
      'Crawls a site, scrolls each page, and leaves a dataset of the pictures that pass. It needs no spider.',
    )
    .argument('[url...]', 'where to start; links are followed within these sites')
    .option('--store <dir>', 'where the dataset goes: a folder, or an s3:// or ftp:// URL', 'dataset')
    .option('--image-urls <file>', 'take the pictures, with captions, from a text, CSV or JSON Lines file instead')
    .option('--depth <n>', 'links to follow from a start page; 0 for none', number)
    .option('--max-pages <n>', 'stop after this many pages', number)
    .option('--scope <selector>', 'take only the pictures inside this CSS selector')
    .option('--label <name>', 'keep pictures of this class or group; without any, keep all', collect)
    .option('--exclude <name>', 'drop pictures of this class or group', collect)
    .option('--min-score <[label=]score>', 'the score to reach, for all labels or for one (default: 0.5)', collect)
    .option('--top-k <k>', 'keep a picture when a label is among its best k classes instead', number)
    .option('--like <label=dir>', 'teach a label from a folder of examples', collect)
    .option('--unlike <[label=]dir>', 'a folder of counter-examples', collect)
    .option('--per-label <[label=]n>', 'a quota; the crawl ends once all are full', collect)
    .option('--model <path>', 'your own ONNX or TFLite file, or TensorFlow.js folder')
    .option('--safe', 'drop explicit pictures (needs nsfwjs and TensorFlow.js)')
    .option('--ocr', "add each picture's text to its row (needs tesseract.js)")
    .option('--min-width <pixels>', 'drop narrower pictures', number)
    .option('--min-height <pixels>', 'drop lower pictures', number)
    .option('--max-aspect-ratio <ratio>', 'drop pictures whose longer side is more than this times the shorter', number)
    .option('--min-sharpness <n>', 'drop blurred pictures; 10 is a good start', number)
    .option('--max-bytes <n>', 'drop larger files', number)
    .option('--max-pixels <n>', 'drop larger pictures', number)
    .option('--no-dedupe', 'keep duplicates')
    .option('--resize <size>', 'shrink pictures to fit 512 or 640x480')
    .option('--format <format>', 'jpeg, png, webp or avif')
    .option('--thumbs <name=size>', 'also make thumbnails, such as small=128', collect)
    .option('--no-report', 'write no report.html')
    .addHelpText('after', EXAMPLES);
  addCrawlOptions(command).action(async (urls: string[], flags: Flags) => {
    const [{ imageOptionsOf }, { imagePipeline }, { listSpider, siteSpider }, { runCrawl }] = await Promise.all([
      import('../image-flags.js'),
      import('../../pipelines/images/index.js'),
      import('../image-spiders.js'),
      import('../run-crawl.js'),
    ]);
    const { imageUrls, scope, depth, maxPages } = flags;
    if ((imageUrls === undefined) === (urls.length === 0)) {
      throw new UsageError('Give either the URLs of pages, or --image-urls FILE. See: render-crawl images --help');
    }
    const spider = imageUrls === undefined ? siteSpider(urls, scope) : listSpider(imageUrls);
    const settings = { ...(depth !== undefined && { maxDepth: depth }), ...(maxPages !== undefined && { maxPages }) };
    await runCrawl({ ...spider, pipelines: [imagePipeline(imageOptionsOf(flags))] }, flags, { settings });
  });
}
