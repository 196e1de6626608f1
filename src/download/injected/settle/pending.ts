// What the document has begun that takes real time, bar its requests, which are seen from outside.
import { nextTurn, realNow, wake } from '../natives.js';

export interface Task {
  /** Words for a message. */
  label: string;
  /** It may rightly never end, as a lock that another tab holds. */
  mayHang?: boolean;
  /** How long it is waited for, if not for `settle.maxRequest` when it may hang and `settle.timeout` otherwise. */
  limit?: number;
}

const MAX_TASKS = 10_000;
/** A chain of messages is given this many turns at a time. */
const TURNS = 20;

const tasks = new Map<Task, number>();

export const state = {
  /** Goes up with each sign of life: a timer, a change, a task's end. */
  activity: 0,
  /** The real time of the last one. */
  activeAt: 0,
  /** Goes up with each message that the page posts to itself. */
  messages: 0,
  /** Something waits for the page to be drawn. */
  awaitsFrame: false,
  /** It has changed since it was last drawn. */
  changed: true,
  /** When a worker or a socket was last in use, and until when it may answer. Both are in real time. */
  channelUsedAt: Number.NEGATIVE_INFINITY,
  channelOpenUntil: 0,
  /** The workers and sockets that are open. */
  channels: 0,
  /** It has something that could still act, or hold up other tabs, once its timers have been stopped. */
  lingers: false,
  observesView: false,
  /** The URLs of workers' scripts whose requests the browser will report no end of. */
  untracked: [] as string[],
  /** The page has asked for another document or a download, `here`; or for something in another `window`. */
  leaving: undefined as 'here' | 'window' | undefined,
};

export function noteActivity(): void {
  state.activity++;
  state.activeAt = realNow();
}

/** Returns the function that ends the task. */
export function begin(given: Task): () => void {
  const task = { ...given };
  if (tasks.size < MAX_TASKS) tasks.set(task, realNow());
  return () => {
    if (!tasks.delete(task)) return;
    noteActivity();
    wake();
  };
}

function find(test: (task: Task, age: number) => boolean): string | undefined {
  const time = realNow();
  for (const [task, since] of tasks) if (test(task, time - since)) return task.label;
  return undefined;
}

/** A task that is still worth waiting for. */
export const awaitedTask = ({ maxRequest, timeout }: { maxRequest: number; timeout: number }): string | undefined =>
  find(({ mayHang, limit = mayHang ? maxRequest : timeout }, age) => age <= limit);

/** A task that should have ended by now. */
export const overdueTask = (maxRequest: number): string | undefined =>
  find(({ mayHang }, age) => !mayHang && age > maxRequest);

/** Tells whether the page has stopped posting messages to itself. */
export async function runMessages(): Promise<boolean> {
  for (let turn = 0, calm = 0; turn < TURNS; turn++) {
    const { messages } = state;
    await nextTurn();
    calm = state.messages === messages ? calm + 1 : 0;
    if (calm === 2) return true;
  }
  return false;
}

/** A worker or a server has a clock of its own, so for `ms` the page's must not jump. */
export function useChannel(ms: number): void {
  state.channelUsedAt = realNow();
  state.channelOpenUntil = Math.max(state.channelOpenUntil, realNow() + ms);
}
