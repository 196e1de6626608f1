import type { Browser } from 'playwright';
import type { Gate } from '../../../core/download.js';
import { FatalError, SetupError, toError, UsageError } from '../../../core/errors.js';
import type { Runtime } from '../../../core/runtime.js';
import { createFilter } from '../driver/filter.js';
import type { FoundBrowser } from './find.js';
import { Instance } from './instance.js';
import { connect, launch, launchAny, locate } from './launch.js';

/** A browser that is killed as it starts looks like one that cannot start. */
const RELAUNCH_TRIES = 3;

export interface Browsers {
  /** Throws the `UsageError` for a missing browser or display. */
  check(): Promise<void>;
  /** The running browser, started anew if it has died. A `visual` one loads images whatever the settings say. */
  get(visual: boolean): Promise<Instance>;
  close(): Promise<void>;
}

/** `pin` is the hash of a key that Chromium is to trust. */
export function createBrowsers(runtime: Runtime, gate: Gate, pin?: string): Browsers {
  const { endpoint, block, images } = runtime.settings.browser;
  const running = new Map<boolean, Promise<Instance>>();
  let located: ReturnType<typeof locate> | undefined;
  let hasRun = false;
  /** The program that has started before. It is the one to start again. */
  let proven: FoundBrowser | undefined;
  let closed = false;

  const find = (): ReturnType<typeof locate> => {
    located ??= locate(runtime).catch((error) => {
      throw error instanceof UsageError ? new SetupError(error.message, { cause: error }) : error;
    });
    return located;
  };

  async function open(first: FoundBrowser | undefined, visual: boolean): Promise<Browser> {
    if (!first) return connect(runtime, endpoint as string);
    const flags = { images: images || visual, open: !gate.guardsAddresses(), pin };
    if (proven) return launch(runtime, proven, flags);
    const { browser, found } = await launchAny(runtime, first, flags);
    proven = found;
    return browser;
  }

  async function start(visual: boolean, tries = 1): Promise<Instance> {
    const found = await find();
    if (closed) throw new Error('The browser pool is closed.');
    try {
      const browser = await open(found, visual);
      const instance = await Instance.of(browser, createFilter(block, gate, visual), { launched: !!found });
      hasRun = true;
      runtime.stats.inc('browser.launches');
      runtime.log.debug(`Started ${proven?.executable ?? 'the remote browser'}, version ${browser.version()}`);
      return instance;
    } catch (error) {
      if (!hasRun && error instanceof UsageError) throw new SetupError(error.message, { cause: error });
      if (tries >= RELAUNCH_TRIES) throw new FatalError(`The browser keeps failing. ${toError(error).message}`);
      await new Promise((resume) => setTimeout(resume, 500 * tries));
      return start(visual, tries + 1);
    }
  }

  return {
    check: async () => void (await find()),

    async get(visual) {
      const current = running.get(visual) ?? start(visual);
      running.set(visual, current);
      const instance = await current;
      if (instance.alive) return instance;
      if (running.get(visual) === current && !closed) {
        runtime.log.warn('The browser went away. It is started again, and its requests are tried again.');
        runtime.stats.inc('browser.restarts');
        running.set(
          visual,
          instance.close().then(() => start(visual)),
        );
      }
      return running.get(visual) as Promise<Instance>;
    },

    async close() {
      closed = true;
      await Promise.allSettled([...running.values()].map(async (instance) => (await instance).close()));
    },
  };
}
