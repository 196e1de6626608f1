import { join } from 'node:path';
import type { Browser } from 'playwright';
import { redactUrl, toError, UsageError } from '../../core/errors.js';
import type { Runtime } from '../../core/runtime.js';
import { chromiumFlags, type FlagOptions } from './chromium/flags.js';
import { ChromiumProcess } from './chromium/process.js';
import { checkDisplay, type FoundBrowser, findBrowser } from './find.js';
import { playwright } from './playwright.js';

const LAUNCH_TIMEOUT = 90_000;

export interface Started {
  browser: Browser;
  /** A Chromium that we started ourselves. */
  program?: ChromiumProcess;
}

/** Finds the program that the settings ask for, or throws a `UsageError`. With an endpoint there is none. */
export async function locate({ settings }: Runtime): Promise<FoundBrowser | undefined> {
  const { engine, executable, headed, endpoint } = settings.browser;
  if (endpoint) return undefined;
  if (headed) checkDisplay();
  return findBrowser({ engine, executable, headed, download: true });
}

/** Starts the browser, in a process group of its own. It exits when its pipe to this process closes, for any reason. */
export async function launch(
  runtime: Runtime,
  found: FoundBrowser,
  options: Pick<FlagOptions, 'visual' | 'open'>,
): Promise<Started> {
  const { engine, headed, args: given, sandbox } = runtime.settings.browser;
  const args = headed && runtime.settings.debug.devtools ? [...given, '--auto-open-devtools-for-tabs'] : given;
  const start = (sandboxed: boolean): Promise<Started> =>
    startChromium(found, chromiumFlags({ ...options, headed, args: sandboxed ? args : ['--no-sandbox', ...args] }));
  try {
    if (engine !== 'chromium') return await startOther(runtime, found);
    if (sandbox !== 'auto') return await start(sandbox);
    const asRoot = process.platform === 'linux' && process.getuid?.() === 0;
    const sandboxed = asRoot ? undefined : await start(true).catch(() => undefined);
    if (sandboxed) return sandboxed;
    const started = await start(false);
    const why = asRoot ? 'does not start as root' : 'could not start on this system';
    runtime.note('sandbox', `Chromium ran without its sandbox, which ${why}.`);
    return started;
  } catch (error) {
    throw new UsageError(`The browser ${found.executable} did not start: ${diagnose(toError(error).message, engine)}`, {
      cause: error,
    });
  }
}

/** Not Playwright's `launch`: this way its pipe is ours to use too, and a named browser starts while Playwright loads. */
async function startChromium(found: FoundBrowser, flags: string[]): Promise<Started> {
  const program = new ChromiumProcess(found, flags);
  try {
    const options = { timeout: LAUNCH_TIMEOUT, artifactsDir: join(program.folder, 'artifacts') };
    const ended = program.ended.then(() => Promise.reject(new Error('it ended at once')));
    ended.catch(() => {});
    const connected = playwright().chromium.connectOverCDP(program.pipe.transport, options);
    return { browser: await Promise.race([connected, ended]), program };
  } catch (error) {
    program.kill();
    const said = (await program.ended).trim().replace(/^(?=.)/gm, '[err] ');
    throw new Error(`${toError(error).message}\n${said}`, { cause: error });
  }
}

async function startOther({ settings }: Runtime, found: FoundBrowser): Promise<Started> {
  const { engine, headed, args } = settings.browser;
  const browser = await playwright()[engine].launch({
    executablePath: found.executable,
    headless: !headed,
    args,
    timeout: LAUNCH_TIMEOUT,
    handleSIGINT: false,
    handleSIGTERM: false,
    handleSIGHUP: false,
  });
  return { browser };
}

function diagnose(log: string, engine: string): string {
  const library = /error while loading shared libraries: ([^:\s]+)/.exec(log)?.[1];
  if (library || /missing dependencies/.test(log)) {
    return `it lacks ${library ?? 'system libraries'}. Run: npx playwright install-deps ${engine}`;
  }
  if (/Missing X server|without having a XServer|cannot open display/i.test(log)) {
    return 'it cannot open the display. Check DISPLAY, or run: xvfb-run render-crawl run SPIDER --headed';
  }
  if (
    /sandboxing failed|No usable sandbox|SUID sandbox|crbug.com\/(357670|638180)|as root without --no-sandbox/i.test(
      log,
    )
  ) {
    return "its sandbox cannot start here. Run as another user, or set browser.sandbox to 'auto'.";
  }
  const said = log.match(/(?<=\[err\] ).+/g)?.at(-1) ?? log.split('\n')[0];
  return `${said}\n  Name another in RENDER_CRAWL_BROWSER, or run: npx playwright install ${engine}`;
}

/** Connects to a running browser: by DevTools, or to a Playwright server. A `ws:` URL may be either. */
export async function connect(runtime: Runtime, endpoint: string): Promise<Started> {
  const { engine } = runtime.settings.browser;
  const type = playwright()[engine];
  const options = { timeout: runtime.settings.timeout };
  const devtools = (): Promise<Browser> => type.connectOverCDP(endpoint, options);
  try {
    if (engine !== 'chromium') return { browser: await type.connect(endpoint, options) };
    const isDevTools = /^http|\/devtools\//.test(endpoint);
    return { browser: await (isDevTools ? devtools() : type.connect(endpoint, options).catch(devtools)) };
  } catch (error) {
    // The query of a hosted browser's URL holds its token.
    const said = `${endpoint} did not answer (${toError(error).message.split('\n')[0]})`.replace(/\?\S*/g, '');
    throw new UsageError(`browser.endpoint: ${redactUrl(said)}. Check that a ${engine} browser listens there.`);
  }
}
