import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('labels')
    .description("show which of the models' classes a label covers")
    .argument('[label...]', "a class, a synonym, a group or a WordNet id; with none, ImageNet's classes are listed")
    .option('--json', 'print one JSON object for each label')
    .addHelpText('after', '\nExamples:\n  render-crawl labels dog\n  render-crawl labels "golden retriever" n02012849')
    .action(async (words: string[], { json }: { json?: boolean }) => {
      const { coverageOf, formatCoverage, listClasses } = await import('../../vision/labels/coverage.js');
      if (words.length === 0) {
        const rows = listClasses().map((row) => (json ? JSON.stringify(row) : `${row.id}  ${row.names.join(', ')}`));
        process.stdout.write(`${rows.join('\n')}\n`);
        return;
      }
      const width = Math.min(process.stdout.columns || 100, 100);
      for (const [at, coverage] of words.map(coverageOf).entries()) {
        process.stdout.write(
          `${json ? JSON.stringify(coverage) : (at ? '\n' : '') + formatCoverage(coverage, width)}\n`,
        );
        if (coverage.warning) process.stderr.write(`Warning: ${coverage.warning}\n`);
      }
    });
}
