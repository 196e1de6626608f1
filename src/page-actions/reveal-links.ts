import type { ActionOf } from '../core/action.js';
import type { ActionCall } from './context.js';
import { firstMatch, poll } from './locate.js';
import { Matches } from './match-list.js';

/** Gives each match the `href` that a click on it leads to. */
export async function revealLinks({ selector }: ActionOf<'revealLinks'>, step: ActionCall): Promise<unknown> {
  const { context, timeout } = step;
  if (!(await poll(context, timeout, () => firstMatch(context.page, selector))))
    throw new Error(await context.explain(selector, timeout));
  const matches = await Matches.of(step, selector);
  const { list } = matches;
  const began = performance.now();
  const links = new Map<number, string>();
  for (let index = 0; index < list.length; index++) {
    // Writing the links takes time too, though less than finding them did.
    if (context.timeToSpare() <= (performance.now() - began) / 4) {
      const advice = `revealLinks('${selector}') had tried ${index} of ${list.length} matches when time ran out. Raise timeout.`;
      context.warn('revealLinks.timeout', advice);
      break;
    }
    const url = await list.destinationOf(await matches.get(index, step), timeout);
    if (url !== undefined) links.set(index, url);
  }
  if (links.size === 0) {
    throw new Error(
      `a click led to no URL for any of its ${list.length} matches. To read what it shows, use clickEach().`,
    );
  }
  await matches.get(0, step);
  const written = await list.link([...links]);
  if (written < links.size)
    throw new Error(`only ${written} of its ${links.size} links were still on the page at the end.`);
  return { matches: list.length, links: links.size };
}
