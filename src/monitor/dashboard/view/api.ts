import type { Changes } from '../live-crawl.js';
import type { State } from '../state.js';

/** A path of the dashboard, with the token that the page was opened with. */
export const withToken = (path: string): string => path + location.search;

/** Rejects with the crawl's own words when it refuses. */
export async function change(changes: Changes): Promise<State> {
  const answer = await fetch(withToken('/api/control'), { method: 'POST', body: JSON.stringify(changes) });
  const body = await answer.json();
  if (!answer.ok) throw new Error(body.error);
  return body;
}

/** It connects anew to say whether the page is in sight, since only then does the crawl photograph its tabs. */
export function follow(onState: (state: State) => void, onLost: () => void): void {
  let source: EventSource | undefined;
  let ended = false;
  const connect = (): void => {
    source?.close();
    if (ended) return;
    source = new EventSource(withToken('/api/events') + (document.hidden ? '&hidden' : ''));
    source.onerror = onLost;
    source.onmessage = ({ data }) => {
      const state: State = JSON.parse(data);
      ended = state.ending !== undefined;
      if (ended) source?.close();
      onState(state);
    };
  };
  document.addEventListener('visibilitychange', connect);
  connect();
}
