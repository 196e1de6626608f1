// Each function here is sent to the page as its source text, so it can use nothing from outside itself.
import type { Agent } from '../page/in-page/agent.js';
import type { Route } from '../page/in-page/route.js';
import type { Changes } from '../sessions/state.js';

export function goTo(route: Route): void {
  (Reflect.get(window, Symbol.for('render-crawl.agent')) as Agent).goTo(route);
}

export function moveTo(url: string): void {
  History.prototype.replaceState.call(history, null, '', url);
}

export function writeStorage(changes: Changes): void {
  for (const [key, value] of changes) {
    if (value === null) localStorage.removeItem(key);
    else localStorage.setItem(key, value);
  }
}
