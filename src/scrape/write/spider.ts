// Writes a plan as a spider. `scrape` runs this very text, so a saved spider gives the same items.
import type { Action } from '../../core/action.js';
import { literal } from '../../recorder/spider-text.js';
import { pagingActions } from '../paging-actions.js';
import type { ApiPlan, ListPlan, Paging, Plan, RecordPlan, Sample } from '../plan.js';
import {
  allActions,
  Calls,
  enclosed,
  fieldsCode,
  indented,
  keyCode,
  pathCode,
  scriptsCode,
  valueCode,
} from './code.js';

/** For a request that scrolls or clicks through a whole list. */
const LONG_TIMEOUT = 600_000;
const MAX_EXAMPLE = 200;

/** The parts of a spider that depend on what it reads. */
interface Parts {
  constants?: string[];
  settings: object;
  actions?: Action[];
  contracts: object[];
  methods: string[];
}

const method = (head: string, lines: (string | false | undefined)[]): string =>
  `${head} {\n${indented(lines.filter(Boolean).join('\n'))}\n},`;

function contractOf({ url, example, filled }: Sample): { url: string; fields: string[]; example: object } {
  const short = Object.entries(example).filter(([, value]) => JSON.stringify(value).length <= MAX_EXAMPLE);
  // In a contract, a dot reaches into an object.
  return { url, fields: filled.filter((name) => !name.includes('.')), example: Object.fromEntries(short) };
}

/** `first` is spread into the record before its own fields. */
function recordLines({ fields, jsonLd }: RecordPlan, first: string[] = []): string[] {
  const structured = (jsonLd?.fields ?? []).map(({ name, path }) => `${keyCode(name)}: ${pathCode('data', path)}`);
  const shown = fields.length > 0 ? [`...response.extract(${fieldsCode(fields)})`] : [];
  const find =
    jsonLd &&
    `const data = response.data().jsonLd.find((one) => [one['@type']].flat().includes(${literal(jsonLd.type)}));`;
  return [
    ...(find && structured.length > 0 ? [find] : []),
    `return ${enclosed('{}', [...first, ...structured, ...shown])};`,
  ];
}

function recordsCode(list: ListPlan): string {
  if ('fields' in list)
    return `response\n  .css(${literal(list.rows)})\n  .map((row) => row.extract(fields))\n  .filter((record) => Object.values(record).flat().some(Boolean))`;
  const rows = `response.tables(${literal(list.table)})[0] ?? []`;
  if (list.columns.every(({ name, header }) => name === header)) return rows;
  const columns = list.columns.map(({ name, header }) => `${keyCode(name)}: row[${literal(header)}]`);
  return `(${rows}).map((row) => (${enclosed('{}', columns)}))`;
}

/** A site may answer any number past its last page with that page, or with its first. */
const STOP_AT_REPEAT = [
  '// Past its end, a list may give its last page again, or its first.',
  'const last = JSON.stringify(records);',
  'if (records.length === 0 || last === response.meta.first || last === response.meta.last) return;',
];
/** A request that robots.txt forbids reaches no errback. */
const KEEP_RECORD = `// A record whose page fails, or may not be fetched, is kept as the list gave it.
keepRecord: (failure: Failure) => failure.request.meta.record,
middleware: [
  (request, next, crawl) =>
    next(request).catch((error) => {
      if (!(error instanceof IgnoreRequest && request.meta.record)) throw error;
      crawl.log.warn(\`A record has no details: \${error.message}\`);
      return createResponse({ request, body: '' });
    }),
],`;
const MARKS = 'first: response.meta.first ?? last, last';
const whileBelow = (maxPages?: number): string | undefined =>
  maxPages === undefined ? undefined : `if (response.request.depth + 1 >= ${maxPages}) return;`;

function listParts(list: ListPlan, paging: Paging, { sample, details }: Plan, maxPages?: number): Parts {
  const { next, scroll } = paging;
  const actions = pagingActions(list.rows, paging, maxPages);
  const byLink = next?.by === 'link' ? next.query : undefined;
  const link = details && pathCode('record', [details.link], '.');
  const targets = byLink?.startsWith('//') ? `response.xpath(${literal(byLink)})` : literal(byLink ?? '');
  const again = actions.length > 0 ? `actions: ${valueCode(new Calls(actions))}, ` : '';
  const parse = method('*parse(response)', [
    `const records = ${recordsCode(list)};`,
    ...(byLink ? STOP_AT_REPEAT : []),
    link
      ? `for (const record of records) {\n  const options = { callback: 'parseDetails', errback: 'keepRecord', meta: { record }, dedupe: false } as const;\n  yield response.followAll([${link}], options)[0] ?? record;\n}`
      : 'yield* records;',
    byLink && whileBelow(maxPages),
    byLink && `yield* response.followAll(${targets}, { ${again}meta: { ${MARKS} } });`,
  ]);

  // A contract reads the first page only, and sees that its pager is there.
  const isShown = next && next.by !== 'link' && !scroll && maxPages !== 1;
  const look = [
    ...pagingActions(list.rows, { isBelow: paging.isBelow }),
    ...(isShown ? [{ action: 'waitFor', selector: next.selector } as const] : []),
  ];
  const { fields, ...first } = contractOf(sample);
  // Where that fails part of the way, the rows so far are kept, and the summary says so.
  const isLong = scroll || next?.by === 'more';
  const requests = Number(Boolean(link)) + Number(Boolean(byLink) && maxPages !== 1);
  const contract = {
    url: first.url,
    actions: actions.length > 0 ? new Calls(look) : undefined,
    requests: requests > 0 ? { min: requests } : undefined,
    fields: link ? undefined : fields,
    example: first.example,
  };
  return {
    constants: 'fields' in list ? [`const fields = ${fieldsCode(list.fields)};`] : [],
    settings: {
      visibleOnly: true,
      timeout: isLong ? LONG_TIMEOUT : undefined,
      onActionError: isLong && next?.by !== 'button' ? 'pass' : undefined,
    },
    actions,
    contracts: [contract, ...(details ? [{ ...contractOf(details.sample), callback: 'parseDetails' }] : [])],
    methods: details
      ? [parse, method('parseDetails(response)', recordLines(details.record, ['...response.meta.record'])), KEEP_RECORD]
      : [parse],
  };
}

function apiParts({ url, headers, path, next }: ApiPlan, maxPages?: number): Parts {
  const settings = { render: false, headers: Object.keys(headers).length > 0 ? headers : undefined };
  const read = ['const data = response.json();', `const records: Item[] = ${pathCode('data', path)} ?? [];`];
  const contracts = [{ url, items: { min: 1 } }];
  if (!next) return { settings, contracts, methods: [method('parse(response)', [...read, 'return records;'])] };
  const value =
    'from' in next
      ? pathCode('data', next.from)
      : `String(${next.first} + ${next.step} * (response.request.depth + 1))`;
  const target =
    next.parameter === undefined
      ? [`const next = ${value};`]
      : ['const next = new URL(response.url);', `next.searchParams.set(${literal(next.parameter)}, ${value});`];
  const lines = [
    ...read,
    ...STOP_AT_REPEAT,
    'yield* records;',
    whileBelow(maxPages),
    'from' in next && `if (!${value}) return;`,
    ...target,
  ];
  // Some endpoints answer 404 past their last page.
  const follow = `yield response.follow(next, { meta: { ${MARKS} }${'from' in next ? '' : ', allowStatus: [404]'} });`;
  return {
    settings,
    contracts,
    methods: [
      method('*parse(response)', [!('from' in next) && 'if (response.status === 404) return;', ...lines, follow]),
    ],
  };
}

function partsOf(plan: Plan, maxPages?: number): Parts {
  const { reads, sample } = plan;
  if ('list' in reads) return listParts(reads.list, reads.paging, plan, maxPages);
  if ('api' in reads) return apiParts(reads.api, maxPages);
  return {
    settings: { visibleOnly: true },
    contracts: [contractOf(sample)],
    methods: [method('parse(response)', recordLines(reads.record))],
  };
}

/** The text of a TypeScript file. */
export function spiderCode(name: string, plan: Plan, maxPages?: number): string {
  const { constants = [], settings, actions = [], contracts, methods } = partsOf(plan, maxPages);
  const { reads, details } = plan;
  const fields = [
    ...('list' in reads && 'fields' in reads.list ? reads.list.fields : []),
    ...('record' in reads ? reads.record.fields : []),
    ...(details?.record.fields ?? []),
  ];
  const waits = contracts.flatMap((one) =>
    'actions' in one && one.actions instanceof Calls ? one.actions.actions : [],
  );
  const imports = new Set([
    'defineSpider',
    ...(details ? ['createResponse', 'IgnoreRequest'] : []),
    ...allActions([...actions, ...waits]).map(({ action }) => action),
    ...(fields.some(({ queries, cleaners }) => queries.length + cleaners.length > 1) ? ['field'] : []),
  ]);
  const types = details ? ['type Failure'] : 'api' in reads ? ['type Item'] : [];
  const head = [
    `name: ${literal(name)},`,
    `startUrls: [${literal('api' in reads ? reads.api.url : plan.sample.url)}],`,
    `settings: ${valueCode(settings)},`,
    ...(actions.length > 0 ? [`actions: ${valueCode(new Calls(actions))},`] : []),
  ];
  const body = [head.join('\n'), ...methods, `contracts: ${valueCode(contracts)},`].join('\n\n');
  const start = `import { ${[...[...imports].sort(), ...types].join(', ')} } from 'render-crawl';`;
  return `${[start, ...constants, ...scriptsCode(actions), `export default defineSpider({\n${indented(body)}\n});`].join('\n\n')}\n`;
}
