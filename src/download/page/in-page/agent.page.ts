// Runs in every document before its own scripts do.
import { agent } from './agent.js';
import { hookNetwork } from './hook-network.js';
import { hookTasks, listen } from './hook-tasks.js';
import { hookTimers } from './hook-timers.js';
import { stayInSight } from './undrawn.js';

const AGENT = Symbol.for('render-crawl.agent');

if (!(AGENT in window)) {
  Object.defineProperty(window, AGENT, { value: agent });
  stayInSight();
  hookTimers();
  hookNetwork();
  hookTasks();
  listen();
}
