import { join, relative, resolve, sep } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from '../../core/errors.js';
import { printable } from '../../core/terminal-text.js';
import type { ExportOptions } from '../../dataset/export/export.js';
import type { PruneOptions } from '../../dataset/prune.js';
import { count } from '../../monitor/words.js';
import { registerJudge } from './judge.js';

interface ExportFlags extends Pick<ExportOptions, 'format' | 'seed' | 'overwrite'> {
  out?: string;
  split: string;
  shardSize: string;
}

const STORE = 'the folder, s3:// or ftp:// URL that a crawl stored its pictures in';

const say = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

async function exportAction(location: string, { out, split, shardSize, ...flags }: ExportFlags): Promise<void> {
  const { exportDataset } = await import('../../dataset/export/export.js');
  const { parseShares } = await import('../../dataset/export/split.js');
  const { withDataset } = await import('../../dataset/existing.js');
  const { openStore } = await import('../../stores/open.js');
  const options = { ...flags, shares: parseShares(split), shardBytes: Number(shardSize) * 1e6 };
  if (!(options.shardBytes > 0))
    throw new UsageError(`--shard-size takes megabytes, such as 256 (got '${shardSize}').`);

  await withDataset(location, async (source) => {
    if (out && source.folder && relative(source.folder, resolve(out)).split(sep)[0] === 'full') {
      throw new UsageError(`--out cannot be inside ${join(location, 'full')}: loaders would take it for a label.`);
    }
    const target = await openStore(out ?? `${location.replace(/[/\\]$/, '')}/export/${flags.format}`);
    const { splits } = await exportDataset(source, target, options).finally(() => target.close());
    say(`Exported to ${target.location}`);
    for (const [name, { count: pictures, labels, shards }] of Object.entries(splits)) {
      const lacking = Object.keys(labels).filter((label) => labels[label] === 0);
      const note = lacking.length > 0 ? `; too few pictures to give it any of: ${lacking.join(', ')}` : '';
      say(`  ${name.padEnd(10)}  ${count(pictures, 'picture')} in ${count(shards.length, 'shard')}${note}`);
    }
  });
}

async function reportAction(location: string): Promise<void> {
  const { withDataset } = await import('../../dataset/existing.js');
  const { writeReport } = await import('../../dataset/report/write.js');
  say(`Wrote ${await withDataset(location, writeReport)}`);
}

async function pruneAction(location: string, marks: string[], options: PruneOptions): Promise<void> {
  const { withDataset } = await import('../../dataset/existing.js');
  const { pathOf } = await import('../../dataset/format.js');
  const { readMarks } = await import('../../dataset/marks.js');
  const { prune } = await import('../../dataset/prune.js');
  const { MARKS_FILE } = await import('../../dataset/report/data.js');

  await withDataset(location, async (store) => {
    const files = marks.length > 0 || options.missing ? marks : [join(store.folder ? location : '.', MARKS_FILE)];
    const ids = new Set((await Promise.all(files.map(readMarks))).flatMap((marked) => [...marked]));
    const rows = await prune(store, ids, options);
    for (const row of rows) {
      ids.delete(row.id);
      process.stdout.write(`${printable(pathOf(row))}\n`);
    }
    say(`${options.dryRun ? 'Would remove' : 'Removed'} ${count(rows.length, 'picture')}.`);
    if (ids.size > 0) say(`${count(ids.size, 'mark')} matched nothing: pruned before, or made for another dataset.`);
  });
}

export function register(program: Command): void {
  const dataset = program.command('dataset').description('export, review and prune a dataset of pictures');
  const example = (...lines: string[]): string =>
    `\nExample:\n${lines.map((line) => `  render-crawl dataset ${line}`).join('\n')}`;
  dataset.addHelpText('after', example('report dataset', 'prune dataset marks.txt', 'export dataset --format parquet'));

  registerJudge(dataset);

  dataset
    .command('export')
    .description('write WebDataset or Parquet shards, split into train, validation and test')
    .argument('<store>', STORE)
    .addOption(new Option('--format <name>', 'of the shards').choices(['webdataset', 'parquet']).default('webdataset'))
    .option('--out <dir>', 'where the shards go (default: <store>/export/<format>)')
    .option('--split <shares>', 'per cent for train, validation and test', '80,10,10')
    .option('--seed <seed>', 'the same seed and pictures give the same split', '0')
    .option('--shard-size <mb>', 'megabytes of pictures in one shard', '256')
    .option('--overwrite', 'replace an earlier export')
    .addHelpText('after', example('export dataset --format parquet --split 90,5,5 --seed 7'))
    .action(exportAction);

  dataset
    .command('report')
    .description('write report.html, where you can look through the pictures and mark wrong ones')
    .argument('<store>', STORE)
    .addHelpText('after', example('report dataset'))
    .action(reportAction);

  dataset
    .command('prune')
    .description('delete the pictures that were marked as wrong; later crawls do not fetch them again')
    .argument('<store>', STORE)
    .argument('[marks...]', 'files that report.html saved (default: <store>/marks.txt)')
    .option('--missing', 'also drop the rows of files that were deleted by hand')
    .option('--dry-run', 'list the pictures, and change nothing')
    .addHelpText('after', example('prune dataset ~/Downloads/marks.txt'))
    .action(pruneAction);
}
