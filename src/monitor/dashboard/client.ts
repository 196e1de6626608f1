import { FatalError, UsageError } from '../../core/errors.js';
import { nearest, suggest } from '../../core/validate.js';
import { printable } from '../../util/terminal-text.js';
import { columns, duration, figure } from '../words.js';
import type { Changes } from './live-crawl.js';
import { registered } from './registry.js';
import type { State } from './state.js';

const TIMEOUT = 30_000;
const PLAIN: Record<string, Changes | undefined> = {
  status: undefined,
  pause: { paused: true },
  resume: { paused: false },
  stop: { stop: true },
};
const NUMBERS = ['concurrency', 'concurrencyPerHost', 'delay'];

/** What the words after `ctl` ask for. `status` changes nothing. */
export function changesOf([given = 'status', ...values]: readonly string[]): Changes | undefined {
  const actions = [...Object.keys(PLAIN), ...NUMBERS, 'labels'];
  const action = nearest(given, actions);
  if (action?.toLowerCase() !== given.toLowerCase().replaceAll('-', '')) {
    throw new UsageError(`ctl has no action '${given}'. ${suggest(given, actions)}`);
  }
  if (action === 'labels') {
    const labels = values.flatMap((value) => value.split(',').map((label) => label.trim())).filter(Boolean);
    if (labels.length > 0) return { labels };
    throw new UsageError('labels takes one label or more, such as: render-crawl ctl labels dog cat');
  }
  if (NUMBERS.includes(action)) {
    if (/^\d+$/.test(values.join(' '))) return { [action]: Number(values[0]) };
    const [what, example] = action === 'delay' ? ['milliseconds', 500] : ['a whole number', 4];
    throw new UsageError(`${action} takes ${what}, such as: render-crawl ctl ${action} ${example}`);
  }
  if (values.length > 0) throw new UsageError(`${action} takes no value. To name a crawl, use --spider ${values[0]}.`);
  return PLAIN[action];
}

/** The URL of the crawl that is meant. One of another folder has to be named, so that none is stopped by mistake. */
export function findDashboard(spider?: string): string {
  const all = registered();
  const named = all.filter(({ name }) => spider === undefined || name === spider);
  const here = named.filter(({ folder }) => folder === process.cwd());
  const [only, ...others] = here.length > 0 || spider === undefined ? here : named;
  if (only && others.length === 0) return only.url;
  if (all.length === 0) throw new UsageError('No crawl with a dashboard is running. Start one with --dashboard.');
  const problem = only
    ? 'Several crawls are running'
    : `No crawl ${spider ? `named '${spider}'` : 'of this folder'} is running`;
  const rows = all.map(({ name, folder, url }) => ['', name, folder, url]);
  throw new UsageError([`${problem}. Give --spider NAME or the URL of one of these:`, ...columns(rows)].join('\n'));
}

/** Makes the changes, if any, and resolves to the state after them. */
export async function ask(dashboard: string, changes?: Changes): Promise<State> {
  const url = URL.parse(dashboard);
  if (!url) throw new UsageError("That is no URL. Give the dashboard's, as the crawl printed it.");
  const answer = await fetch(new URL(changes ? '/api/control' : '/api/state', url.origin), {
    method: changes ? 'POST' : 'GET',
    headers: { authorization: `Bearer ${encodeURIComponent(url.searchParams.get('token') ?? '')}` },
    body: changes && JSON.stringify(changes),
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT),
  }).catch(() => {
    throw new FatalError(
      `No crawl answers at ${url.origin}. It may have ended; render-crawl runs lists those that have.`,
    );
  });
  const body = await answer.json().catch(() => undefined);
  if (answer.ok && body?.stats) return body;
  throw new UsageError(
    String(body?.error ?? `${url.origin} is not a crawl's dashboard: it answered ${answer.status}.`),
  );
}

export function describeState({ name, status, elapsedMs, stats, queue, hosts, settings }: State): string {
  const rows = [
    ['Pages', figure(stats.pages)],
    ['Items', figure(stats.items)],
    ...(settings.labels
      ? [['Images', `${figure(stats['images.kept'])} kept, ${figure(stats['images.dropped'])} dropped`]]
      : []),
    ['Failed requests', figure(stats.failed)],
    ['Errors', figure(stats.errors)],
    [
      'Queue',
      `${figure(queue.queued)} waiting, ${figure(queue.active)} in flight${queue.held ? `, ${figure(queue.held)} held part-way` : ''}`,
    ],
    ...hosts.flatMap(({ host, outage }) => (outage ? [[`Host ${outage}`, host]] : [])),
    ['Concurrency', `${settings.concurrency}, and ${settings.concurrencyPerHost} to a host`],
    ['Delay', `${figure(settings.delay)} ms`],
    ...(settings.labels?.length ? [['Labels', settings.labels.join(', ')]] : []),
  ];
  const lines = columns(rows).map((line) => `  ${line}\n`);
  return printable(`${name} is ${status} after ${duration(elapsedMs)}\n${lines.join('')}`);
}
