import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { BrowserContextOptions } from 'playwright';
import { UsageError } from '../../core/errors.js';
import type { Runtime } from '../../core/runtime.js';
import type { SessionSettings } from '../../core/settings/browser.js';
import { nearest } from '../../core/validate.js';
import { proxyUrl } from '../../network/proxy.js';
import { playwright } from '../browser/launch/playwright.js';
import type { Traits } from './identity.js';
import { readState } from './state-file.js';

/** Reads and checks a session's settings, its file too. */
export function traitsOf(name: string, settings: SessionSettings, runtime: Runtime): Traits {
  const { proxy, locale, timezone, viewport, device, storageState, saveState } = settings;
  const { userAgent, ...emulation } = device ? deviceOf(name, device) : {};
  const firstRun = storageState && saveState && resolve(storageState) === resolve(saveState) && !existsSync(saveState);
  return {
    proxy: proxy && proxyUrl(proxy),
    locale,
    userAgent: settings.userAgent ?? userAgent ?? runtime.settings.userAgent,
    emulation: { ...emulation, ...(viewport && { viewport }), timezoneId: timezone },
    initial: storageState && !firstRun ? readState(storageState) : undefined,
  };
}

function deviceOf(session: string, device: string): BrowserContextOptions {
  const { devices } = playwright();
  const found = Object.hasOwn(devices, device) ? devices[device] : undefined;
  if (found) return found;
  const near = nearest(device, Object.keys(devices));
  const hint = near ? `Did you mean '${near}'?` : "Name one of Playwright's, such as 'Pixel 7' or 'iPhone 15'.";
  throw new UsageError(`sessions.${session}.device: there is no device '${device}'. ${hint}`);
}
