import { parseArgs } from 'node:util';
import { sites } from '../sites/catalog.mjs';
import { rows } from './plan.mjs';

const ROWS = [...Object.keys(rows), 'images'];

const HELP = `Usage: npm run bench -- [options]

  --rows LIST         of ${ROWS.join(', ')} (default: all)
  --sites LIST        of ${Object.keys(sites).join(', ')} (default: all that the rows use)
  --rounds N          default: 3
  --pages N           for every site, and photos in the images row, 500 at least (default: each one's own size)
  --only-us           run no peers, but for the bare loop of the images row
  --tabs N            Crawlee's, and ours in the memory and tabs rows (default: 4)
  --connections N     the HTTP peers' requests at once (default: 16)
  -s, --set KEY=VALUE a setting for our runs; may be repeated
  --json FILE         write every round's figures
  --verbose           show what the crawlers print

Example: npm run bench -- --rows lean --sites shop --rounds 1 --only-us -s browser.pages=6`;

function parse() {
  const text = (fallback) => ({ type: 'string', ...(fallback && { default: fallback }) });
  const flag = { type: 'boolean' };
  const { values } = parseArgs({
    options: {
      rows: text(ROWS.join()),
      sites: text(Object.keys(sites).join()),
      rounds: text('3'),
      pages: text(),
      tabs: text('4'),
      connections: text('16'),
      json: text(),
      set: { type: 'string', short: 's', multiple: true, default: [] },
      'only-us': flag,
      verbose: flag,
      help: flag,
    },
  });
  if (values.help) {
    console.log(HELP);
    process.exit();
  }
  const options = { json: values.json, verbose: values.verbose, onlyUs: values['only-us'], settings: values.set };
  for (const name of ['rounds', 'pages', 'tabs', 'connections'].filter((name) => name in values)) {
    if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} takes a whole number above 0.`);
    options[name] = Number(values[name]);
  }
  for (const [name, known] of Object.entries({ rows: ROWS, sites: Object.keys(sites) })) {
    options[name] = values[name].split(',');
    const unknown = options[name].find((given) => !known.includes(given));
    if (unknown !== undefined) throw new Error(`--${name} does not know '${unknown}'.`);
  }
  return options;
}

export function readOptions() {
  try {
    return parse();
  } catch (error) {
    console.error(`${error.message}\n\n${HELP}`);
    process.exit(2);
  }
}
