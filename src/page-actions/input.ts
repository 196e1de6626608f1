import type { Locator } from 'playwright';
import type { UploadFile } from '../core/action.js';
import { toError } from '../core/errors.js';
import type { Performers } from './context.js';
import { lostDocument, withTarget } from './locate.js';

function payloadOf(files: UploadFile[]): Parameters<Locator['setInputFiles']>[0] {
  if (files.every((file) => typeof file === 'string')) return files;
  return files.map((file) => {
    if (typeof file === 'string') throw new Error('paths and { name, buffer } cannot be mixed. Use one kind.');
    return { name: file.name, mimeType: file.mimeType ?? 'application/octet-stream', buffer: Buffer.from(file.buffer) };
  });
}

const isPasswordField = (target: Element): boolean =>
  (target.closest('label')?.control ?? target).matches('[type=password], [autocomplete$=password]');

/** For a filter that acts when a key comes up. The event types nothing. */
function releaseKey(target: Element, key: string): void {
  const keyCode = key === 'Backspace' ? 8 : /^[a-z\d ]$/i.test(key) ? key.toUpperCase().charCodeAt(0) : 229;
  const field = target.closest('label')?.control ?? target;
  field.dispatchEvent(new KeyboardEvent('keyup', { key, keyCode, which: keyCode, bubbles: true, composed: true }));
}

function focusEnd(target: HTMLElement): void {
  const field = target.closest('label')?.control ?? target;
  if (field.matches(':focus')) return;
  field.focus();
  // Unlike `setSelectionRange`, this works in every kind of field.
  getSelection()?.modify('move', 'forward', 'documentboundary');
}

export const inputs: Performers<'fill' | 'typeText' | 'press' | 'select' | 'check' | 'hover' | 'upload'> = {
  fill: ({ selector, value }, step) =>
    withTarget(step.context, { selector, timeout: step.timeout }, async (target, options) => {
      const password = await target.evaluate(isPasswordField, undefined, options);
      // Its selector may no longer match once it has text.
      const field = await target.elementHandle(options);
      const key = [...value].at(-1) ?? 'Backspace';
      // As a phone's keyboard reports a key, which no shortcut or mask takes for one of its own.
      await target.dispatchEvent('keydown', { key: 'Unidentified', keyCode: 229, which: 229 }, options);
      await target.fill(value, options);
      step.password = password;
      await field
        ?.evaluate(releaseKey, key)
        .catch((error) => (lostDocument(error) ? undefined : Promise.reject(error)));
      await field?.dispose();
    }),

  typeText: ({ selector, text }, step) =>
    withTarget(step.context, { selector, timeout: step.timeout }, async (target, options) => {
      const { keyboard } = step.context.page;
      step.password = await target.evaluate(isPasswordField, undefined, options);
      if (!(await target.isEnabled(options))) throw new Error('it is disabled.');
      await target.evaluate(focusEnd, undefined, options);
      await keyboard.type(text);
    }),

  press: ({ key, selector }, { context, timeout }) =>
    selector === undefined
      ? context.page.keyboard.press(key)
      : withTarget(context, { selector, timeout }, (target, options) =>
          target.press(key, { ...options, noWaitAfter: true }),
        ),

  select: ({ selector, value }, { context, timeout }) =>
    withTarget(context, { selector, timeout }, async (target, options) => {
      try {
        return await target.selectOption(value, options);
      } catch (error) {
        if (!toError(error).message.includes('did not find some options')) throw error;
        const labels = (await target.locator('option').allTextContents()).map((label) => label.trim().slice(0, 40));
        const more = labels.length > 10 ? `, and ${labels.length - 10} more` : '';
        throw new Error(`it has no such option. It has: ${labels.slice(0, 10).join(', ') || 'none'}${more}.`);
      }
    }),

  // A styled checkbox is often a hidden input, which a person works through its label.
  check: ({ selector, checked = true }, { context, timeout }) =>
    withTarget(context, { selector, timeout, hiddenToo: true }, async (target, options) => {
      const viaLabel = await target.evaluate(
        (input: HTMLInputElement, wanted) => {
          const { width } = input.getBoundingClientRect();
          const label = [...(input.labels ?? [])].find((one) => one.getClientRects().length > 0);
          if (!label || (width > 1 && getComputedStyle(input).opacity !== '0')) return false;
          if (input.checked !== wanted) label.click();
          return input.checked === wanted;
        },
        checked,
        options,
      );
      if (!viaLabel) await target.setChecked(checked, options);
    }),

  hover: ({ selector }, { context, timeout }) =>
    withTarget(context, { selector, timeout }, (target, options) => target.hover(options)),

  upload: ({ selector, files }, { context, timeout }) =>
    withTarget(context, { selector, timeout, hiddenToo: true }, async (target, options) => {
      const payload = payloadOf([files].flat());
      if (await target.evaluate((element) => element.matches('input, label'), undefined, options)) {
        return target.setInputFiles(payload, options);
      }
      const [chooser] = await Promise.all([context.page.waitForEvent('filechooser', options), target.click(options)]);
      await chooser.setFiles(payload, options);
    }),
};
