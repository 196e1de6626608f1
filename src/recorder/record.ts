import type { Page } from 'playwright';
import { redactUrl, toError } from '../core/errors.js';
import { Overlay } from '../debugger/overlay/overlay.js';
import { hasTerminal, openPrompt } from '../debugger/prompt.js';
import { callAgent, inFrame } from '../download/page/agent.js';
import type { LiveTab } from '../dry-run/live-tab.js';
import { paint } from '../monitor/log.js';
import { replacesRows } from '../page-actions/content.js';
import type { Piece } from '../page-actions/context.js';
import { deferred } from '../util/deferred.js';
import { pageScript } from '../util/package.js';
import { printable } from '../util/terminal-text.js';
import { callsOf } from './spider-text.js';
import { addStep, type RecordedStep, stepSchema } from './steps.js';

const BUTTONS = [
  { name: 'finish', label: 'Finish' },
  { name: 'undo', label: 'Drop the last step' },
];

/** How often the page is looked at while the last step is a repeated click. */
const LOOK_EVERY = 300;

/** Collects what the person does on the live page, until they finish, the page is lost, or `stop` aborts. */
export async function recordSteps(tab: LiveTab, page: Page, stop: AbortSignal): Promise<RecordedStep[]> {
  const steps: RecordedStep[] = [];
  const overlay = new Overlay(page);
  const { promise: finished, resolve } = deferred();
  const finish = (): void => resolve();

  let drawing: Promise<unknown> | undefined;
  let stale = false;
  const draw = (): Promise<unknown> => {
    stale = drawing !== undefined;
    drawing ??= overlay
      .draw({
        state: 'recording',
        title: steps.length > 0 ? 'Recording' : 'Recording: click, type and scroll',
        url: redactUrl(page.url()),
        steps: callsOf(steps).map((text) => ({ text: text.slice(0, 200), mark: 'success' })),
        buttons: BUTTONS,
      })
      .then(() => {
        drawing = undefined;
        if (stale) void draw();
      });
    return drawing;
  };

  const look = (): Promise<Piece[]> => callAgent(inFrame(page.mainFrame()), 'pieces', undefined).catch(() => []);
  const shownAt = new WeakMap<RecordedStep, Promise<Piece[]>>();
  async function notePager(): Promise<void> {
    const last = steps.at(-1);
    if (last?.action !== 'click' || !last.repeat || last.turnsPages) return;
    if (!replacesRows((await shownAt.get(last)) ?? [], await look())) return;
    last.turnsPages = true;
    void draw();
  }

  await page.exposeFunction('__renderCrawlRecord', (given: unknown) => {
    const { data } = stepSchema.safeParse(given);
    if (data) addStep(steps, data);
    if (data?.action === 'click' && steps.includes(data)) shownAt.set(data, look());
    void draw();
  });
  const recorder = pageScript('recorder');
  await page.addInitScript(recorder);
  await Promise.allSettled(page.frames().map((frame) => frame.evaluate(recorder)));
  page.on('framenavigated', () => void draw());
  await draw();
  void overlay.listen(({ name }) => {
    if (name === 'finish') return finish();
    steps.pop();
    void draw();
  });

  const prompt = hasTerminal() ? openPrompt(tab.runtime, { prompt: '', onLine: finish, onQuit: finish }) : undefined;
  const how = `press Finish in the window, close it, or press ${prompt ? 'Enter' : 'Ctrl-C'} here`;
  process.stderr.write(`${paint('red', '●')} Recording. Click, type and scroll; then ${how}.\n`);
  for (const signal of [stop, tab.signal]) {
    if (signal?.aborted) finish();
    signal?.addEventListener('abort', finish);
  }
  const looking = setInterval(notePager, LOOK_EVERY);
  await finished;
  clearInterval(looking);
  prompt?.close();
  await overlay.close();
  if (tab.signal?.aborted && !page.isClosed() && toError(tab.signal.reason).name !== 'Error') {
    const why = printable(toError(tab.signal.reason).message);
    process.stderr.write(`The recording ends here, since a crawl could not go on either: ${why}\n`);
  }
  return steps;
}
