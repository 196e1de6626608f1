import { h } from '../../../dataset/report/view/dom.js';
import type { Changes } from '../live-crawl.js';
import type { State } from '../state.js';

/** How long after a click a second one may be part of it. */
const DOUBLE_CLICK = 500;

type Name = keyof State['settings'];

/** The buttons and fields that steer the crawl. `send` resolves to whether the crawl took the change. */
export function controls(send: (changes: Changes) => Promise<boolean>) {
  const number = (min: string): HTMLInputElement => h('input', { type: 'number', min, required: true });
  const inputs: Record<Name, HTMLInputElement> = {
    concurrency: number('1'),
    concurrencyPerHost: number('1'),
    delay: number('0'),
    labels: h('input', { type: 'text', placeholder: 'dog, cat' }),
  };
  /** What a person is typing is not overwritten by the next state. */
  const edited = new Set<Name>();
  const fields = Object.entries(inputs) as [Name, HTMLInputElement][];
  for (const [name, input] of fields) input.oninput = () => void edited.add(name);
  const labels = h('label', {}, 'Labels', inputs.labels);
  const apply = h('button', {}, 'Apply');
  const pause = h('button', { className: 'pause' }, 'Pause');
  const stop = h('button', { className: 'stop' }, 'Stop');
  const form = h(
    'form',
    {},
    h('label', {}, 'Concurrency', inputs.concurrency),
    h('label', {}, 'Per host', inputs.concurrencyPerHost),
  );
  form.append(h('label', {}, 'Delay, ms', inputs.delay), labels, apply);

  form.onsubmit = async (event) => {
    event.preventDefault();
    const read = (name: Name): unknown =>
      name === 'labels'
        ? inputs.labels.value
            .split(',')
            .map((label) => label.trim())
            .filter(Boolean)
        : inputs[name].valueAsNumber;
    const sent = [...edited].map((name) => [name, read(name)] as const);
    if (sent.length === 0 || !(await send(Object.fromEntries(sent)))) return;
    for (const [name, value] of sent) if (String(read(name)) === String(value)) edited.delete(name);
  };
  pause.onclick = () => send({ paused: pause.textContent === 'Pause' });
  const askTwice = (sure: boolean): void => {
    stop.textContent = stop.classList.toggle('sure', sure) ? 'Really stop?' : 'Stop';
  };
  stop.onblur = () => askTwice(false);
  stop.onkeydown = (event) => void (event.repeat && event.preventDefault());
  stop.onclick = ({ detail }) => {
    if (detail > 1 || stop.ariaDisabled) return;
    stop.ariaDisabled = 'true';
    setTimeout(() => stop.removeAttribute('aria-disabled'), DOUBLE_CLICK);
    const sure = stop.classList.contains('sure');
    askTwice(!sure);
    if (sure) void send({ stop: true });
  };

  const enable = (enabled: boolean): void => {
    for (const control of [...Object.values(inputs), apply, pause, stop]) control.disabled = !enabled;
  };
  const draw = ({ settings, status }: State): void => {
    for (const [name, input] of fields) {
      const value = [settings[name] ?? []].flat().join(', ');
      if (!edited.has(name) && input.value !== value) input.value = value;
    }
    labels.hidden = !settings.labels;
    pause.textContent = status === 'paused' ? 'Resume' : 'Pause';
    enable(['running', 'paused', 'stalled'].includes(status));
  };
  return { form, pause, stop, draw, enable };
}
