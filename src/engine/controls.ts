import { z } from 'zod';
import { duration, positive } from '../core/request-options.js';
import type { Runtime } from '../core/runtime.js';
import type { Settings } from '../core/settings/schema.js';
import { validate } from '../core/validate.js';
import type { Fetcher } from './fetcher.js';
import type { Loop } from './loop.js';
import type { Throttle } from './throttle.js';

/** Shows the engine's state, and lets a person pause it or change its pace. */
export function addEngineControls(runtime: Runtime, loop: Loop, throttle: Throttle, fetcher: Fetcher): void {
  const { controls } = runtime;
  const settings: Settings = runtime.settings;
  controls.set('queue', {
    read: () => ({ queued: loop.size.queued + fetcher.waiting, active: loop.active - fetcher.waiting }),
  });
  controls.set('inFlight', { read: () => throttle.inFlight });
  controls.set('hosts', { read: () => throttle.busiest(20) });
  controls.set('paused', {
    read: () => throttle.paused,
    write(value) {
      const paused = validate(z.boolean(), value, 'paused');
      if (paused === throttle.paused || runtime.stopping.aborted) return;
      throttle.paused = paused;
      runtime.emit(paused ? 'pause' : 'resume', {});
    },
  });
  for (const [name, schema] of [
    ['concurrency', positive],
    ['concurrencyPerHost', positive],
    ['delay', duration],
  ] as const) {
    controls.set(name, {
      read: () => settings[name],
      write(value) {
        settings[name] = validate(schema, value, name);
        throttle.review();
      },
    });
  }
}
