import type { Runtime } from './runtime.js';

export interface QueueStatus {
  queued: number;
  active: number;
}

export interface HostStatus {
  host: string;
  active: number;
  delay: number;
  /** Set while the host keeps failing. */
  outage?: 'paused' | 'given up';
}

/** The requests that wait and those under way: none until the engine has started. */
export const queueStatus = (controls: Runtime['controls']): QueueStatus =>
  (controls.get('queue')?.read() as QueueStatus | undefined) ?? { queued: 0, active: 0 };
