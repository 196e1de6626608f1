import type { Page } from 'playwright';
import { askFrames, firstMatch, seconds } from '../../page-actions/locate.js';
import { within } from '../../util/deadline.js';
import type { Agent } from '../injected/agent.js';
import { agentOf, callAgent, inFrame } from './agent.js';

/** A diagnosis is a courtesy, and must not use up the try. */
const DIAGNOSIS_TIMEOUT = 3000;

async function diagnose(page: Page, selector: string, waited: string): Promise<string> {
  const target = await firstMatch(page, selector, true);
  if (target) {
    await askFrames(page, agentOf);
    const obstacle = await target.evaluate((element) =>
      (Reflect.get(window, '__renderCrawl') as Agent).obstacle(element),
    );
    return `it matched, but could not be used in ${waited}.${obstacle ? ` ${obstacle}` : ''}`;
  }
  const misses = await askFrames(page, (frame) => callAgent(inFrame(frame), 'nearMiss', selector));
  const [best] = misses.flatMap((miss) => miss ?? []).sort((a, b) => (a.gap || 1) - (b.gap || 1));
  const hint =
    best && (best.gap > 0 ? ` The page has ${best.element}.` : ` A part of the selector fits ${best.element}.`);
  return `nothing matched in ${waited}.${hint ?? ''}`;
}

/** Says why a selector could not be used: the nearest one that the page has, or what hides or covers its match. */
export function explain(page: Page, selector: string, waited: number): Promise<string> {
  const time = seconds(waited);
  return within(DIAGNOSIS_TIMEOUT, diagnose(page, selector, time), () => new Error('no answer')).catch(
    () => `nothing usable matched in ${time}.`,
  );
}
