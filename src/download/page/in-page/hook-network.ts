import { now } from './clock.js';
import { ALLOWANCE, begin, charge, end, hook, isSpent, type Job, state } from './work.js';

/** Time stamps and random numbers that only defeat caches. */
const CACHE_BUSTER = /=(1\d{9,12}|0\.\d+)(?=&|$)/g;
/** Requests to one endpoint may take this long in all with no effect on the page. */
const FRUITLESS_MS = 3000;

const AFTER_SCROLL = 1000;
const FIRST_MESSAGES = 500;

function beginRequest(target: unknown, body: unknown): Job {
  let url = String(target);
  let path = url;
  try {
    ({ href: url, pathname: path } = new URL(url, document.baseURI));
  } catch {
    // The request itself fails with the page's own error.
  }
  const exact = `=${url.replace(CACHE_BUSTER, '').slice(0, 500)}${typeof body === 'string' ? body.slice(0, 2000) : ''}`;
  const routine = isSpent(exact);
  charge(exact, ALLOWANCE / 3 + 1);
  const key = `/${path.slice(0, 200).replace(/\d+/g, '')}`;
  return begin({
    kind: 'request',
    label: url,
    key,
    routine,
    bare: !body,
    scrolled: now() - state.scrolledAt < AFTER_SCROLL,
  });
}

function endRequest(job: Job): void {
  if (job.key) charge(job.key, ((now() - job.since) * ALLOWANCE) / FRUITLESS_MS);
  end(job);
}

/** Keeps the page's fetches, and the reading of their bodies, in the ledger. Beacons stay out of it. */
export function hookNetwork(): void {
  const origins = new WeakMap<object, Job>();
  hook(window, 'fetch', (call, [input, init]) => {
    // Nobody can read the answer to these.
    if ((init?.keepalive ?? input?.keepalive) || (init?.mode ?? input?.mode) === 'no-cors') return call();
    const job = beginRequest(input?.url ?? input, init?.body ?? input?.body);
    return (call() as Promise<Response>)
      .then((response) => {
        origins.set(response, job);
        return response;
      })
      .finally(() => endRequest(job));
  });
  for (const name of ['json', 'text', 'arrayBuffer', 'blob', 'bytes']) {
    hook(Response.prototype, name, (call, _args, response) => {
      const job = begin({ kind: 'request', label: response.url, routine: origins.get(response)?.routine });
      return call().finally(() => end(job));
    });
  }
  hook(window.ReadableStreamDefaultReader?.prototype, 'read', (call) => {
    const job = begin({ kind: 'task', label: 'a stream', key: '~stream', ms: 1000 });
    return call().finally(() => {
      charge('~stream', (now() - job.since) / 2);
      end(job);
    });
  });

  const targets = new WeakMap<object, unknown>();
  hook(XMLHttpRequest.prototype, 'open', (call, [, url], request) => {
    targets.set(request, url);
    return call();
  });
  hook(XMLHttpRequest.prototype, 'send', (call, [body], request: XMLHttpRequest) => {
    call();
    if (request.readyState === request.DONE) return;
    const job = beginRequest(targets.get(request), body);
    job.isAnswered = () => request.readyState === request.DONE;
    request.addEventListener('loadend', () => endRequest(job), { once: true });
  });

  // After its first moments, an open socket holds up only a page that looks unfinished.
  for (const name of ['WebSocket', 'EventSource'] as const) {
    window[name] = new Proxy(window[name], {
      construct(target, args, newTarget) {
        const socket: EventTarget = Reflect.construct(target, args, newTarget);
        const hunch = {
          kind: `socket ${String(args[0])
            .replace(/\?.*|\d+/gs, '')
            .slice(0, 80)}`,
          ms: FIRST_MESSAGES,
        };
        const job = begin({ kind: 'task', label: 'a socket', routine: true, hunch });
        for (const event of ['close', 'error']) socket.addEventListener(event, () => end(job));
        return socket;
      },
    }) as never;
  }
}
