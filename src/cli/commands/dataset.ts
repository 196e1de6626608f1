import { once } from 'node:events';
import { join, relative, resolve, sep } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from '../../core/errors.js';
import type { ExportOptions } from '../../dataset/export/export.js';
import type { PruneOptions } from '../../dataset/prune.js';
import { count } from '../../monitor/words.js';
import { printable } from '../../util/terminal-text.js';
import type { JudgeHooks } from '../../vision/classifier.js';
import type { JudgeOptions } from '../../vision/options.js';
import { registerJudge } from '../judge-command.js';
import { STOP_SIGNALS } from '../signals.js';

interface ExportFlags extends Pick<ExportOptions, 'format' | 'seed' | 'overwrite'> {
  out?: string;
  split: string;
  shardSize: string;
}

const STORE = 'the folder, s3:// or ftp:// URL that a crawl stored its images in';

const say = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

const hooks: JudgeHooks = {
  onWarning: (message) => say(`Warning: ${message}`),
};

async function reviewAction(location: string, { port }: { port?: string }): Promise<void> {
  const { withDataset } = await import('../../dataset/existing.js');
  const { serveReview } = await import('../../dataset/review/server.js');
  const { readOptions } = await import('../../pipelines/images/stored-options.js');
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) < 2 ** 16)) {
    throw new UsageError(`--port takes a number up to 65535 (got '${port}').`);
  }
  await withDataset(location, async (store) => {
    say(`Reading ${store.location}`);
    const rules = (await readOptions(store)) as JudgeOptions;
    const app = await serveReview(store, { ...hooks, rulesOf: () => rules, port: Number(port ?? 0) });
    const stopped = new AbortController();
    const stop = Promise.race(STOP_SIGNALS.map((name) => once(process, name, { signal: stopped.signal })));
    say(`Review: ${app.url}`);
    say('Each decision is saved as you make it. Ctrl-C ends the review.');
    await stop;
    stopped.abort();
    const { counts } = await app.close();
    say(
      `The dataset in ${store.location} has ${count(counts.kept, 'image')}; ${counts.decided} decided by a person so far.`,
    );
  });
}

async function exportAction(location: string, { out, split, shardSize, ...flags }: ExportFlags): Promise<void> {
  const { exportDataset } = await import('../../dataset/export/export.js');
  const { parseShares } = await import('../../dataset/export/split.js');
  const { withDataset } = await import('../../dataset/existing.js');
  const { openStore } = await import('../../file-stores/open.js');
  const onSearch = (images: number): void => say(`Looking for copies of ${count(images, 'image')}`);
  const options = { ...flags, ...hooks, onSearch, shares: parseShares(split), shardBytes: Number(shardSize) * 1e6 };
  if (!(options.shardBytes > 0))
    throw new UsageError(`--shard-size takes megabytes, such as 256 (got '${shardSize}').`);

  await withDataset(location, async (source) => {
    if (out && source.folder && relative(source.folder, resolve(out)).split(sep)[0] === 'full') {
      throw new UsageError(`--out cannot be inside ${join(location, 'full')}: loaders would take it for a label.`);
    }
    const target = await openStore(out ?? `${location.replace(/[/\\]$/, '')}/export/${flags.format}`);
    const { splits } = await exportDataset(source, target, options).finally(() => target.close());
    say(`Exported to ${target.location}`);
    for (const [name, { count: images, labels, shards }] of Object.entries(splits)) {
      const lacking = Object.keys(labels).filter((label) => labels[label] === 0);
      const note = lacking.length > 0 ? `; too few images to give it any of: ${lacking.join(', ')}` : '';
      const files = flags.format === 'coco' ? shards.join() : count(shards.length, 'shard');
      say(`  ${name.padEnd(10)}  ${count(images, 'image')} in ${files}${note}`);
    }
  });
}

async function reportAction(location: string): Promise<void> {
  const { withDataset } = await import('../../dataset/existing.js');
  const { writeReport } = await import('../../dataset/report/write.js');
  const { Dataset } = await import('../../dataset/dataset.js');
  await withDataset(location, async (store) => {
    // Opening it takes in the files that were moved by hand.
    await (await Dataset.open(store)).close();
    say(`Wrote ${await writeReport(store)}`);
  });
}

async function pruneAction(location: string, marks: string[], options: PruneOptions): Promise<void> {
  const { withDataset } = await import('../../dataset/existing.js');
  const { pathOf } = await import('../../dataset/format.js');
  const { MARKS_FILE, readMarks } = await import('../../dataset/marks.js');
  const { prune } = await import('../../dataset/prune.js');

  await withDataset(location, async (store) => {
    const files = marks.length > 0 || options.missing ? marks : [join(store.folder ? location : '.', MARKS_FILE)];
    const ids = new Set((await Promise.all(files.map(readMarks))).flatMap((marked) => [...marked]));
    const rows = await prune(store, ids, options);
    for (const row of rows) {
      ids.delete(row.id);
      process.stdout.write(`${printable(pathOf(row))}\n`);
    }
    say(`${options.dryRun ? 'Would remove' : 'Removed'} ${count(rows.length, 'image')}.`);
    if (ids.size > 0) say(`${count(ids.size, 'mark')} matched nothing: pruned before, or made for another dataset.`);
  });
}

export function register(program: Command): void {
  const dataset = program.command('dataset').description('review, judge and export a dataset of images');
  const example = (...lines: string[]): string =>
    `\nExample:\n${lines.map((line) => `  render-crawl dataset ${line}`).join('\n')}`;
  dataset.addHelpText('after', example('review dataset', 'export dataset --format parquet'));

  dataset
    .command('review')
    .description('keep, drop and relabel images in a local web app; your answers rank the rest again')
    .argument('<store>', STORE)
    .option('--port <n>', 'the port on 127.0.0.1 (default: a free one)')
    .addHelpText('after', example('review dataset'))
    .action(reviewAction);

  registerJudge(dataset);

  dataset
    .command('export')
    .description('write WebDataset shards, Parquet or COCO JSON, split into train, validation and test')
    .argument('<store>', STORE)
    .addOption(
      new Option('--format <name>', 'of the export').choices(['webdataset', 'parquet', 'coco']).default('webdataset'),
    )
    .option('--out <dir>', 'where the export goes (default: <store>/export/<format>)')
    .option('--split <shares>', 'per cent for train, validation and test', '80,10,10')
    .option('--seed <seed>', 'images keep their splits while this and --split stay the same', '0')
    .option('--shard-size <mb>', 'megabytes of images in one shard', '256')
    .option('--overwrite', 'replace an earlier export')
    .addHelpText('after', example('export dataset --format parquet --split 90,5,5 --seed 7'))
    .action(exportAction);

  dataset
    .command('report')
    .description('write report.html, which shows the images and why others were dropped')
    .argument('<store>', STORE)
    .addHelpText('after', example('report dataset'))
    .action(reportAction);

  dataset
    .command('prune')
    .description('delete the images that a file lists; later crawls do not fetch them again')
    .argument('<store>', STORE)
    .argument('[marks...]', 'files with an id or a path on each line (default: <store>/marks.txt)')
    .option('--missing', 'also drop the rows of files that were deleted by hand')
    .option('--dry-run', 'list the images, and change nothing')
    .addHelpText('after', example('prune dataset wrong.txt'))
    .action(pruneAction);
}
