import { Counter, Gauge, Registry } from 'prom-client';
import type { State } from './state.js';

/** A metric's name, our counter, its help, and the label that the counter's parts go by. */
const COUNTERS: [name: string, counter: string, help: string, label?: string][] = [
  ['pages', 'pages', 'Pages that reached their callback.'],
  ['items', 'items', 'Items committed.'],
  ['items_dropped', 'items.dropped', 'Items dropped by the schema or a pipeline.'],
  ['requests', 'requests', 'Tries sent.'],
  ['responses', 'responses', 'Responses received.', 'status'],
  ['retries', 'retries', 'Tries repeated after a network fault or a status.'],
  ['requests_failed', 'failed', 'Requests that failed for good.'],
  ['requests_ignored', 'ignored', 'Requests that were not fetched.'],
  ['actions_failed', 'actions.failed', 'Tries in which a required action failed.'],
  ['errors', 'errors', 'Errors that fail the run.'],
  ['images_dropped', 'images.dropped', 'Images dropped.'],
  ['browser_restarts', 'browser.restarts', 'Browsers started in the place of another.'],
];

/** Prometheus's text. The names of counters can hold a page's text, so they are listed only with `everyCounter`. */
export async function metricsOf(state: State, everyCounter: boolean): Promise<{ type: string; text: string }> {
  const { stats, queue, settings, status } = state;
  const registry = new Registry();
  registry.setDefaultLabels({ spider: state.name });
  const config = (name: string, help: string, label?: string) => ({
    name: `render_crawl_${name}`,
    help,
    labelNames: label ? [label] : [],
    registers: [registry],
  });
  for (const [name, counter, help, label] of COUNTERS) {
    const metric = new Counter(config(`${name}_total`, help, label));
    if (!label) metric.inc(Math.max(0, stats[counter] ?? 0));
    for (const [key, value] of label ? Object.entries(stats) : []) {
      if (key.startsWith(`${counter}.`)) metric.labels(key.slice(counter.length + 1)).inc(Math.max(0, value));
    }
  }
  const gauges: [name: string, help: string, value: number][] = [
    // A gauge, since a larger copy of an image puts out one that was kept.
    ['images_kept', 'Images kept.', stats['images.kept'] ?? 0],
    ['queued_requests', 'Requests that wait.', queue.queued],
    ['active_requests', 'Downloads in flight.', queue.active],
    ['busy_tabs', 'Tabs that are rendering a page.', state.tabs.filter((tab) => tab.state === 'busy').length],
    ['concurrency', 'The setting concurrency.', settings.concurrency],
    ['delay_seconds', 'The setting delay.', settings.delay / 1000],
    ['paused', '1 while the crawl is paused.', Number(status === 'paused')],
    ['stalled', '1 while monitors.maxStall is exceeded.', Number(status === 'stalled')],
    ['elapsed_seconds', 'Time since this run began.', state.elapsedMs / 1000],
    ['memory_bytes', "Resident memory of the crawler's own process.", process.memoryUsage.rss()],
  ];
  for (const [name, help, value] of gauges) new Gauge(config(name, help)).set(value);
  if (everyCounter) {
    const all = new Gauge(config('stat', 'Each counter of the crawl, by its name.', 'name'));
    for (const [name, value] of Object.entries(stats)) all.labels(name).set(Number(value));
  }
  return { type: registry.contentType, text: await registry.metrics() };
}
