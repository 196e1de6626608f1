import fc from 'fast-check';
import type { TestPage } from './server.js';
import { mechanisms } from './site/mechanisms.js';

/** Mechanisms that run side by side, perhaps against a time limit. */
interface Step {
  names: string[];
  limit: 'none' | 'met' | 'missed';
}

const NAMES = Object.keys(mechanisms);

function chain(name: string, plan: Step[]): TestPage {
  const prefix = name.replace(/:.*/, '').replace(/\W+/g, '-');
  const steps = plan.map(({ names, limit }, step) => ({
    limit,
    words: Object.fromEntries(names.map((one, index) => [one, `${prefix}-${step}-${index}`])),
  }));
  return {
    name,
    shows: steps.map(({ words, limit }) => `Gave ${limit === 'missed' ? 'up, then ' : ''}${Object.values(words)}.`),
    body: `<ol></ol><script type="module">import { run } from '/chain.js'; run(${JSON.stringify(steps)});</script>`,
  };
}

/** A page for each mechanism alone, so that a failure names its cause. */
export const singles = NAMES.map((name) => chain(name, [{ names: [name], limit: 'none' }]));

const namesOf = (maxLength: number) => fc.uniqueArray(fc.constantFrom(...NAMES), { minLength: 1, maxLength });
const step = fc.oneof(
  { weight: 2, arbitrary: fc.record({ names: namesOf(1), limit: fc.constant('none') }) },
  { weight: 1, arbitrary: fc.record({ names: namesOf(3), limit: fc.constantFrom('met', 'met', 'missed') }) },
);

/** Chains of 2 to 5 steps. A step spends at most 500 ms on timers, so a page ends within the crawler's 3 s. */
export function randomChains(seed: number, count: number): TestPage[] {
  const plans = fc.sample(fc.array(step, { minLength: 2, maxLength: 5 }), { seed, numRuns: count, unbiased: true });
  const describe = ({ names, limit }: Step) => names.join(' + ') + (limit === 'none' ? '' : ` (limit ${limit})`);
  return plans.map((plan, index) => chain(`chain ${index}: ${plan.map(describe).join(' → ')}`, plan));
}
