import { UsageError } from '../core/errors.js';
import type { Ending, Runtime } from '../core/runtime.js';
import { Alerts } from './alerts.js';
import { FailureList } from './failures/list.js';
import { HistoryWriter } from './history/writer.js';
import { countFields, findBreaches, usualItems, wasInterrupted } from './monitors.js';
import { StallWatch } from './stall.js';
import { MONITOR_FAILED, summaryLines } from './summary.js';

/** All that looks on at one crawl: its dashboard, history, monitors and alerts. */
export interface Watch {
  /** No more requests will go out, so a lack of progress is no stall. */
  rest(): void;
  /** Judges the run, records it and tells of it. It never rejects. */
  finish(ending: Ending): Promise<Ending>;
}

export interface WatchOptions {
  /** Whether to record the run when no setting says. */
  history?: boolean;
  isStopping(): boolean;
}

export async function openWatch(runtime: Runtime, { history, isStopping }: WatchOptions): Promise<Watch> {
  const { settings, log, stats } = runtime;
  const { maxDrop, maxStall } = settings.monitors;
  if (maxDrop !== undefined && settings.history === false) {
    throw new UsageError(
      'The setting monitors.maxDrop needs earlier runs, and history is false. Remove one of the two.',
    );
  }
  const alerts = new Alerts(settings.alerts, log, settings.proxy);
  const stall = maxStall ? new StallWatch(runtime, maxStall, (alert) => void alerts.send(alert)) : undefined;
  const writer = (settings.history ?? (history || maxDrop !== undefined)) ? new HistoryWriter(runtime) : undefined;
  const failures = new FailureList(runtime);
  const dashboard =
    settings.dashboard === false
      ? undefined
      : await (await import('./dashboard/server.js')).openDashboard(runtime, failures, {
          isStopping,
          isStalled: () => stall?.stalled ?? false,
        });
  countFields(runtime);
  runtime.on('open', () => {
    stall?.start();
    writer?.start();
  });

  return {
    rest: () => stall?.stop(),
    async finish(ended) {
      stall?.stop();
      const compares = maxDrop !== undefined && !ended.fault && !wasInterrupted(ended.reason);
      const usual = compares ? usualItems((await writer?.earlierItems(ended.reason)) ?? []) : undefined;
      const breaches = [
        ...(ended.fault ? [] : findBreaches(settings.monitors, ended, usual)),
        ...(stall?.breaches ?? []),
      ];
      const lines = breaches.map(({ monitor, message }) => `${monitor}: ${message}`);
      for (const { monitor } of breaches) stats.tally('monitors.failed', monitor);
      for (const line of lines) log.error('%s', MONITOR_FAILED + line);
      const notes = [
        ...lines.map((line) => MONITOR_FAILED + line),
        ...(compares && usual === undefined ? ['The monitor maxDrop has no earlier run to compare with.'] : []),
        ...ended.notes,
      ];
      const ending = { ...ended, ok: ended.ok && breaches.length === 0, stats: stats.toJSON(), notes };
      if (failures.revision > 0 && settings.evidence.enabled)
        notes.push(await (await import('./failures/write.js')).writeFailures(runtime, failures, ending));
      await writer?.finish(ending, lines);
      await dashboard?.close(ending);
      const [title = '', ...body] = summaryLines(ending);
      if (ending.fault) body.unshift(ending.fault.message);
      if (!ending.ok || settings.alerts.always) await alerts.send({ title, body: body.join('\n') });
      return ending;
    },
  };
}
