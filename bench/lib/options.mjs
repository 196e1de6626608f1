import { parseArgs } from 'node:util';
import { rows } from './plan.mjs';

const ROWS = Object.keys(rows);

const HELP = `Usage: npm run bench -- [options]

  --rows LIST         of ${ROWS.join(', ')} (default: all)
  --rounds N          default: 1
  --pages N           default: each row's own number
  --only-us           run no peers
  --tabs N            tuned Crawlee's (default: its quickest for each site)
  --connections N     requests at once, in the http row (default: 16)
  -s, --set KEY=VALUE a setting for our runs; may be repeated
  --json FILE         write every round's figures
  --verbose           show what the crawlers print

Example: npm run bench -- --rows shop-lean --only-us -s browser.pages=6`;

function parse() {
  const text = (fallback) => ({ type: 'string', ...(fallback && { default: fallback }) });
  const flag = { type: 'boolean' };
  const { values } = parseArgs({
    options: {
      rows: text(ROWS.join()),
      rounds: text('1'),
      pages: text(),
      tabs: text(),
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
  options.rows = values.rows.split(',');
  const unknown = options.rows.find((row) => !ROWS.includes(row));
  if (unknown !== undefined) throw new Error(`--rows does not know '${unknown}'.`);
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
