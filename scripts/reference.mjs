// Writes docs/settings.md, docs/commands.md and docs/api.md from the code:
//   node scripts/build.mjs && node scripts/reference.mjs
// With --check it writes nothing, and exits with 1 if one is out of date.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { createProgram } from '../dist/cli/program.js';
import { settingPaths } from '../dist/core/settings/layers.js';
import { shapeAt } from '../dist/core/validate.js';
import { version } from '../dist/util/package.js';
import { apiBlocks } from './reference/api.mjs';
import { code, prose, table } from './reference/markdown.mjs';

const NOTICE = '<!-- Written by scripts/reference.mjs. Change the code, then run that. -->';

function typeOf({ def }) {
  if (def.innerType) return typeOf(def.innerType);
  if (def.type === 'pipe') return typeOf(def.in.def.type === 'transform' ? def.out : def.in);
  if (def.type === 'union') return [...new Set(def.options.map(typeOf))].join(' or ');
  const choices = def.values ?? (def.entries && Object.values(def.entries));
  if (choices) return choices.map((choice) => code(inspect(choice))).join(', ');
  return { string: 'text', array: 'list', record: 'object', custom: 'list' }[def.type] ?? def.type;
}

function settingRows(key, schema) {
  const description = schema.description ?? schema.def.innerType?.description;
  if (!description) throw new Error(`The setting ${key} has no description. Give it one with .describe().`);
  const { data } = schema.safeParse(undefined);
  const fallback = data === undefined ? '' : code(inspect(data, { breakLength: Infinity }).replace(version, 'VERSION'));
  // Such as the keys of a session, where they are described.
  const members = [
    ...Object.entries(shapeAt(schema, ['NAME']) ?? {}).map(([name, member]) => [`NAME.${name}`, member]),
    ...Object.entries(shapeAt(schema, []) ?? {}),
  ].filter(([, member]) => member.description ?? member.def.innerType?.description);
  return [
    [code(key), typeOf(schema), fallback, prose(description)],
    ...members.flatMap(([name, member]) => settingRows(`${key}.${name}`, member)),
  ];
}

function settingsPage() {
  const groups = new Map([['General', []]]);
  for (const { path, schema } of settingPaths()) {
    const rows = settingRows(path.join('.'), schema);
    const title = path.length > 1 || rows.length > 1 ? path[0] : 'General';
    groups.set(title, [...(groups.get(title) ?? []), ...rows]);
  }
  const sources = [
    ['the defaults below', ''],
    ['`render-crawl.config.ts` in the current folder', '`export default { browser: { maxTabMemory: 512 } }`'],
    ["the spider's `settings`", '`settings: { browser: { maxTabMemory: 512 } }`'],
    ['the environment', '`RENDER_CRAWL_BROWSER_MAX_TAB_MEMORY=512`'],
    ['`-s`, or the option `settings` of `run()`', '`-s browser.maxTabMemory=512`'],
  ];
  return [
    '# Settings',
    NOTICE,
    'A later source wins, and groups are merged key by key. `render-crawl settings` shows each value and its source.',
    table(['Source', 'Example'], sources),
    'Durations are milliseconds. A variable or `-s` takes JSON, plain text, or a list with commas. An unknown key is an error.',
    ...[...groups].flatMap(([title, rows]) => [`## ${title}`, table(['Setting', 'Takes', 'Default', 'Meaning'], rows)]),
  ];
}

function commandSections(command, name) {
  const help = command.createHelp();
  const inputs = [
    ...help.visibleArguments(command).map((one) => [code(one.name()), prose(help.argumentDescription(one))]),
    ...command.options.filter((one) => !one.hidden).map((one) => [code(one.flags), prose(help.optionDescription(one))]),
  ];
  let after = '';
  command.emit('afterHelp', { command, write: (text) => (after += text) });
  return [
    `## ${name}`,
    code(`render-crawl ${name} ${command.usage()}`),
    prose(
      command
        .description()
        .replace(/^./, (first) => first.toUpperCase())
        .replace(/\.?$/, '.'),
    ),
    ...(inputs.length > 0 ? [table(['Argument or flag', 'Meaning'], inputs)] : []),
    ...(after.trim() ? [`\`\`\`text\n${after.trim()}\n\`\`\``] : []),
    ...command.commands.flatMap((inner) => commandSections(inner, `${name} ${inner.name()}`)),
  ];
}

async function commandsPage() {
  const { commands } = await createProgram();
  const index = commands.map((one) => [`[${code(one.name())}](#${one.name()})`, one.summary() || one.description()]);
  const exits = [
    ['0', 'It finished or reached a limit, and lost little or nothing.'],
    [
      '1',
      'It [lost too much](unattended.md#the-verdict), a host stayed down, your code threw, output could not be written, or a check failed.',
    ],
    ['2', 'The usage, the settings or the spider are wrong.'],
    ['130, 143', 'A signal stopped it.'],
  ];
  return [
    '# Commands',
    NOTICE,
    table(['Command', 'What it does'], index),
    'Each takes `--help`. `render-crawl --version` prints the version.',
    table(['Exit code', 'Meaning'], exits),
    ...commands.flatMap((command) => commandSections(command, command.name())),
  ];
}

function apiPage() {
  const intro =
    'What each entry point exports: first its functions, then its classes and types. Durations are milliseconds. ' +
    "`Name` stands for the names of the spider's methods. To see them in use, read [the recipes](recipes.md).";
  return ['# API', NOTICE, intro, ...apiBlocks()];
}

const pages = { settings: settingsPage(), commands: await commandsPage(), api: apiPage() };
for (const [name, blocks] of Object.entries(pages)) {
  const file = new URL(`../docs/${name}.md`, import.meta.url);
  const text = `${blocks.join('\n\n')}\n`;
  if (!process.argv.includes('--check')) writeFileSync(file, text);
  else if (!existsSync(file) || readFileSync(file, 'utf8').replaceAll('\r\n', '\n') !== text) {
    console.error(`docs/${name}.md is out of date. Run: node scripts/build.mjs && node scripts/reference.mjs`);
    process.exitCode = 1;
  }
}
