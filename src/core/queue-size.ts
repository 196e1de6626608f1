import type { Runtime } from './runtime.js';

export interface QueueSize {
  queued: number;
  active: number;
}

export interface HostLoad {
  host: string;
  active: number;
  delay: number;
  /** Set while the host keeps failing. */
  outage?: 'paused' | 'given up';
}

/** The requests that wait and those under way: none until the engine has started. */
export const queueSize = (controls: Runtime['controls']): QueueSize =>
  (controls.get('queue')?.read() as QueueSize | undefined) ?? { queued: 0, active: 0 };
