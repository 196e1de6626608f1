// Runs commands of the built command line in this one process, which saves a start for each. Its argument is JSON: a
// list of groups of commands. The commands of a group run side by side.
import { createProgram } from '../../dist/cli/program.js';

for (const group of JSON.parse(process.argv[2])) {
  await Promise.all(group.map(async (words) => (await createProgram(words[0])).parseAsync(words, { from: 'user' })));
  if (process.exitCode) throw new Error(`${group[0].join(' ')} exited with ${process.exitCode}.`);
}
