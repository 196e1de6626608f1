import { constants } from 'node:os';

/** `SIGHUP` comes when the terminal is closed, on Windows too. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export const exitCodeAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];
