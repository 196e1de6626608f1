import { z } from 'zod';
import { duration, positive } from '../core/request-options.js';
import type { Runtime } from '../core/runtime.js';
import type { Settings } from '../core/settings/schema.js';
import { validate } from '../core/validate.js';
import type { Loop } from './loop.js';
import type { Throttle } from './throttle.js';

/** Shows the engine's state, and lets a person pause it or change its pace. */
export function addEngineControls(runtime: Runtime, loop: Loop, throttle: Throttle): void {
  const { controls } = runtime;
  const settings: Settings = runtime.settings;
  controls.set('queue', { read: () => ({ queued: loop.size.queued, active: loop.active }) });
  controls.set('hosts', { read: () => throttle.busiest(20) });
  controls.set('paused', {
    read: () => loop.paused,
    write(value) {
      const paused = validate(z.boolean(), value, 'paused');
      if (paused !== loop.paused) runtime.emit(paused ? 'pause' : 'resume', {});
      loop.paused = paused;
      loop.wake();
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
