import { z } from 'zod';

const text = z.string().max(10_000);
const selector = z.string().min(1).max(1000);

/** A page can call the recorder's binding too, so what comes through it is checked. */
export const stepSchema = z.discriminatedUnion('action', [
  z.object({ action: z.literal('click'), selector, repeat: z.number().int().max(1000).optional() }),
  z.object({ action: z.literal('fill'), selector, value: text }),
  // What was typed never leaves the page. `name` is the field's.
  z.object({ action: z.literal('secret'), selector, name: text }),
  z.object({ action: z.literal('press'), selector: selector.optional(), key: z.enum(['Enter', 'Escape']) }),
  z.object({ action: z.literal('select'), selector, value: z.array(text).max(1000) }),
  z.object({ action: z.literal('check'), selector, checked: z.boolean() }),
  z.object({ action: z.literal('upload'), selector, files: z.array(text).max(100) }),
  z.object({ action: z.literal('scroll'), selector: selector.optional() }),
]);

export type RecordedStep = z.output<typeof stepSchema> & {
  /** A repeated click that replaces the rows of a list. */
  turnsPages?: boolean;
};

export const MAX_STEPS = 1000;

/** Adds a step, in the place of any that it makes needless. */
export function addStep(steps: RecordedStep[], step: RecordedStep): void {
  const last = steps.at(-1);
  if (last && last.selector === step.selector) {
    if (last.action === 'click' && step.action === 'click') {
      last.repeat = (last.repeat ?? 1) + 1;
      return;
    }
    const typed = step.action === 'fill' || step.action === 'secret';
    const again = last.action === step.action && step.action !== 'press';
    if (again || (typed && (last.action === 'click' || last.action === 'fill'))) steps.pop();
  }
  // A person scrolls down to reach the same button again, which a click does by itself.
  const before = steps.at(-2);
  if (
    step.action === 'click' &&
    last?.action === 'scroll' &&
    before?.action === 'click' &&
    before.selector === step.selector
  ) {
    steps.pop();
    addStep(steps, step);
  } else if (steps.length < MAX_STEPS) steps.push(step);
}
