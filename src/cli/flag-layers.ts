import { UsageError } from '../core/errors.js';
import { assignmentLayer, type Layer } from '../core/settings/layers.js';
import type { CrawlFlags } from './crawl-options.js';
import { debugLayers } from './debug-options.js';

/** The settings that the flags stand for. */
export function flagLayers(flags: CrawlFlags): Layer[] {
  const { set = [], headed, lean, logLevel, logFile, dashboard } = flags;
  return [
    ...set.map(assignmentLayer),
    { source: '--headed', values: headed ? { browser: { headed } } : {} },
    { source: '--lean', values: lean ? { browser: { lean } } : {} },
    { source: '--log-level', values: { logLevel: logLevel?.toLowerCase() } },
    { source: '--log-file', values: { logFile } },
    { source: '--dashboard', values: { dashboard } },
    ...debugLayers(flags),
  ];
}

/** What `-a` gives a spider. */
export function argsOf(assignments: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(
    assignments.map((assignment) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
      if (key === undefined) throw new UsageError(`-a takes key=value, such as -a tag=cats. It got '${assignment}'.`);
      return [key, value as string];
    }),
  );
}
