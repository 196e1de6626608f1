import { stripVTControlCharacters } from 'node:util';
import type { Browser } from 'playwright';
import { redactUrl, toError, UsageError } from '../../../core/errors.js';
import type { Runtime } from '../../../core/runtime.js';
import { namedHome, writableHome } from '../../../util/home.js';
import { printable } from '../../../util/terminal-text.js';
import { browsersAtHand, checkDisplay, type FoundBrowser, findBrowser } from './find.js';
import { chromiumFlags, type FlagOptions } from './flags.js';
import { withArtifactsFolder } from './folders.js';
import { playwright } from './playwright.js';

const LAUNCH_TIMEOUT = 90_000;
const MAX_QUOTED_LINES = 4;

type Launcher = Pick<Runtime, 'settings' | 'note'>;
type LaunchOptions = Pick<FlagOptions, 'images' | 'open' | 'pin'>;

/** Finds the program that the settings ask for, or throws a `UsageError`. With an endpoint there is none. */
export async function locate({ settings }: Launcher): Promise<FoundBrowser | undefined> {
  const { engine, executable, headed, endpoint } = settings.browser;
  if (endpoint) return undefined;
  if (headed) checkDisplay();
  return findBrowser({ engine, executable, headed, download: true });
}

/** Starts `first`, or else the next browser found that does start. Ubuntu's `chromium-browser` may be a mere stub. */
export async function launchAny(
  runtime: Launcher,
  first: FoundBrowser,
  options: LaunchOptions,
): Promise<{ browser: Browser; found: FoundBrowser }> {
  const { browser: settings } = runtime.settings;
  async function* inTurn(): AsyncGenerator<FoundBrowser> {
    yield first;
    for await (const found of browsersAtHand(settings)) if (found.executable !== first.executable) yield found;
  }
  const failures: Error[] = [];
  const account = (): string => failures.map(({ message }) => message).join('\n  ');
  for await (const found of inTurn()) {
    const browser = await launch(runtime, found, options).catch((error) => void failures.push(error));
    if (!browser) continue;
    if (failures.length > 0) runtime.note('browser', `${account()}\n  ${found.executable} ran in its place.`);
    return { browser, found };
  }
  const advice = `Name another in RENDER_CRAWL_BROWSER, or run: npx playwright install ${settings.engine}`;
  throw new UsageError(`${account()}\n  ${advice}`, { cause: failures[0]?.cause });
}

/** Starts the browser, in a process group of its own. It exits when its pipe to this process closes, for any reason. */
export async function launch(
  runtime: Launcher,
  { executable, env }: FoundBrowser,
  options: LaunchOptions,
): Promise<Browser> {
  const { engine, headed, args: given, sandbox } = runtime.settings.browser;
  const args = headed && runtime.settings.debug.devtools ? [...given, '--auto-open-devtools-for-tabs'] : given;
  // Chromium does not start without a place for its crash reports.
  const home = writableHome() === namedHome() ? undefined : writableHome();
  const start = (chromiumSandbox: boolean): Promise<Browser> =>
    withArtifactsFolder((artifactsDir) =>
      playwright()[engine].launch({
        artifactsDir,
        executablePath: executable,
        env: { ...(home && { XDG_CONFIG_HOME: home, XDG_CACHE_HOME: home }), ...process.env, ...env },
        args: engine === 'chromium' ? chromiumFlags({ ...options, headed, args }) : given,
        headless: !headed,
        chromiumSandbox,
        timeout: LAUNCH_TIMEOUT,
        // After Ctrl-C, the pages in flight are still wanted.
        ...{ handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false },
      }),
    );
  try {
    if (sandbox !== 'auto' || engine !== 'chromium') return await start(sandbox === true);
    const asRoot = process.platform === 'linux' && process.getuid?.() === 0;
    const sandboxed = asRoot ? undefined : await start(true).catch(() => undefined);
    if (sandboxed) return sandboxed;
    const started = await start(false);
    const why = asRoot ? 'does not start as root' : 'could not start on this system';
    runtime.note('sandbox', `Chromium ran without its sandbox, which ${why}.`);
    return started;
  } catch (error) {
    throw new UsageError(
      `The browser ${executable} did not start: ${diagnose(stripVTControlCharacters(toError(error).message), engine)}`,
      {
        cause: error,
      },
    );
  }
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
  // What stops Chromium is fatal, or is printed plainly. Its other log lines are noise that a sound start has too.
  const lines = [...new Set(log.match(/(?<=\[err\] )\s*\S.*/g))].map((line) => line.trim());
  const plain = lines.filter((line) => !/^\[[\d:/.]+:[A-Z]+\d?:/.test(line)).slice(-MAX_QUOTED_LINES);
  const said = lines.find((line) => line.includes(':FATAL:')) ?? (plain.join(' ') || lines.at(-1));
  return printable(said ?? (log.split('\n')[0] as string));
}

/** Connects to a running browser: by DevTools, or to a Playwright server. A `ws:` URL may be either. */
export async function connect(runtime: Runtime, endpoint: string): Promise<Browser> {
  const { engine } = runtime.settings.browser;
  const type = playwright()[engine];
  const options = { timeout: runtime.settings.timeout };
  const devtools = (): Promise<Browser> => type.connectOverCDP(endpoint, options);
  try {
    if (engine !== 'chromium') return await type.connect(endpoint, options);
    const isDevTools = /^http|\/devtools\//.test(endpoint);
    return await (isDevTools ? devtools() : type.connect(endpoint, options).catch(devtools));
  } catch (error) {
    // The query of a hosted browser's URL holds its token.
    const said = `${endpoint} did not answer (${toError(error).message.split('\n')[0]})`.replace(/\?\S*/g, '');
    throw new UsageError(`browser.endpoint: ${redactUrl(said)}. Check that a ${engine} browser listens there.`);
  }
}
