import { type Command, Option } from 'commander';
import { collect, number } from './crawl-options.js';

const SCALES = ['0..255', '0..1', '-1..1', 'imagenet'];

/** The flags that say which images a dataset keeps, and how. */
export function addImageOptions(command: Command): Command {
  return command
    .option('--label <name>', 'keep images of this class or group; without any, keep all', collect)
    .option('--exclude <name>', 'drop images of this class or group', collect)
    .option('--min-score <[label=]score>', 'the score to reach, for all labels or for one (default: 0.5)', collect)
    .option('--top-k <k>', 'keep an image when a label is among its best k classes instead', number)
    .option('--like <label=dir>', 'teach a label from a folder of examples', collect)
    .option('--unlike <[label=]dir>', 'a folder of counter-examples', collect)
    .option('--per-label <[label=]n>', 'a quota; the crawl ends once all are full', collect)
    .option('--no-detect', 'do without the object detector: quicker, and finds less')
    .option('--min-area <share>', "the share of the image, from 0 to 1, that the label's box must cover", number)
    .option('--crop', "cut each image to its label's box")
    .option('--model <path>', 'your own ONNX or TFLite file, or TensorFlow.js folder')
    .addOption(new Option('--model-scale <range>', "the range of that model's input").choices(SCALES))
    .option('--safe', 'drop explicit images (needs nsfwjs and TensorFlow.js)')
    .option('--ocr', "add each image's text to its row (needs tesseract.js)")
    .option('--min-width <pixels>', 'drop narrower images', number)
    .option('--min-height <pixels>', 'drop lower images', number)
    .option('--max-aspect-ratio <ratio>', 'drop images whose longer side is more than this times the shorter', number)
    .option('--min-sharpness <n>', 'drop blurred images; 10 is a good start', number)
    .option('--max-bytes <n>', 'drop larger files', number)
    .option('--max-pixels <n>', 'drop larger images', number)
    .option('--no-dedupe', 'keep duplicates')
    .option('--resize <size>', 'shrink images to fit 512 or 640x480')
    .option('--format <format>', 'jpeg, png, webp or avif')
    .option('--thumbs <name=size>', 'also make thumbnails, such as small=128', collect)
    .option('--no-report', 'write no report.html');
}
