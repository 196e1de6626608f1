import type { Runtime } from '../core/runtime.js';
import type { Settings } from '../core/settings/schema.js';
import { paint } from '../monitor/log.js';
import type { ActionContext } from '../page-actions/context.js';
import { deferred } from '../util/deferred.js';
import type { Overlay } from './overlay/overlay.js';
import type { Command, View } from './overlay/panel.js';
import { openPrompt } from './prompt.js';
import { trySelector } from './try-selector.js';

const CHOICES = [
  { name: 'retry', label: 'Retry', help: 'run the action again' },
  { name: 'skip', label: 'Skip', help: 'go on to the next action' },
  { name: 'fail', label: 'Let it fail', help: 'let this try fail, as it would unwatched' },
  { name: 'quit', label: 'Quit', help: 'end the crawl' },
] as const;

export interface Decision {
  name: (typeof CHOICES)[number]['name'];
  /** For `retry`: the selector to use from now on. */
  selector?: string;
}

export interface PauseCause {
  context: ActionContext;
  overlay: Overlay;
  view: View;
  /** The failure, as the log would have it. */
  message: string;
  selector?: string;
}

/** A choice is its name or its first letter, and `retry` may name a selector. Any other line is a selector to try. */
export function readLine(line: string): Command {
  const [, word = '', rest = ''] = /^(\S*)\s*(.*)$/s.exec(line.trim()) ?? [];
  const choice = CHOICES.find(({ name }) => name === word.toLowerCase() || name[0] === word);
  if (choice && (rest === '' || choice.name === 'retry')) return { name: choice.name, selector: rest };
  return { name: /^(\?|help)$/.test(line.trim()) ? 'help' : 'try', selector: line.trim() };
}

function help(hasSelector: boolean): string {
  const row = (keys: string, text: string): string => `  ${paint('bold', keys.padEnd(12))}${text}`;
  return [
    `${paint('yellow', 'Paused.')} The page is live, and no deadline is running. Answer here or in the window:`,
    row('SELECTOR', 'outline what it matches'),
    ...CHOICES.flatMap(({ name, help }) => [
      row(`${name[0]}, ${name}`, help),
      ...(name === 'retry' && hasSelector ? [row('r SELECTOR', 'the same, with that selector from now on')] : []),
    ]),
  ].join('\n');
}

/** Holds the crawl, and its limit of time, until the function that it returns is called. */
function holdCrawl(runtime: Runtime): () => void {
  const settings: Settings = runtime.settings;
  const paused = runtime.controls.get('paused');
  const [{ maxTime }, wasPaused, began] = [settings, paused?.read(), performance.now()];
  settings.maxTime = undefined;
  paused?.write?.(true);
  return () => {
    settings.maxTime = maxTime && maxTime + Math.ceil(performance.now() - began);
    paused?.write?.(wasPaused);
  };
}

/** Asks the person what to do about a failed action, in the window and the terminal at once. */
export async function askPerson({ context, overlay, view, message, selector }: PauseCause): Promise<Decision> {
  const { runtime, page, signal } = context;
  const { promise: decision, resolve: decide } = deferred<Decision>();
  const show = (tryout: View['tryout']): Promise<void> =>
    overlay.draw({ ...view, state: 'paused', title: `Paused: ${view.title}`, tryout, buttons: [...CHOICES] });

  let over = false;
  let turn: Promise<unknown> = Promise.resolve();
  let latest: Command | undefined;
  async function obey(command: Command, typedHere: boolean): Promise<void> {
    const { name } = command;
    const given = command.selector.trim();
    if (name === 'help') return prompt.say(help(selector !== undefined));
    if (name !== 'try') return decide({ name: name as Decision['name'], selector: given || undefined });
    // The field sends its text at each key, and only the last is worth an answer.
    if (over || (typedHere && command !== latest)) return;
    const lines = await trySelector(context, given);
    await overlay.outline(given || undefined, { reveal: true });
    await show({ selector: given, lines, typedHere });
    if (!typedHere) prompt.say(lines.map((line, at) => (at ? paint('gray', `    ${line}`) : `  ${line}`)).join('\n'));
  }
  const take = (command: Command, typedHere = false): void => {
    latest = command;
    turn = turn.then(() => obey(command, typedHere));
  };

  const quit = (): void => decide({ name: 'quit' });
  const fail = (): void => decide({ name: page.isClosed() ? 'quit' : 'fail' });
  const release = holdCrawl(runtime);
  const prompt = openPrompt(runtime, {
    prompt: paint('yellow', 'paused> '),
    onLine: (line) => take(readLine(line)),
    onQuit: quit,
  });
  const ends = [signal, runtime.stopping];
  for (const end of ends) end.addEventListener('abort', fail);
  try {
    await show({ selector: selector ?? '', lines: [] });
    void overlay.listen((command) => take(command, true));
    prompt.say(`\n${message.replace(/.*/, (line) => paint('red', line))}\n\n${help(selector !== undefined)}`);
    if (ends.some(({ aborted }) => aborted)) fail();
    return await decision;
  } finally {
    over = true;
    for (const end of ends) end.removeEventListener('abort', fail);
    void overlay.listen();
    prompt.close();
    await turn;
    release();
  }
}
