import type { Locator } from 'playwright';
import type { ActionOf } from '../../core/action.js';
import { toError } from '../../core/errors.js';
import type { ActionCall } from '../context.js';
import { firstMatch, poll } from '../locate.js';
import { Matches } from '../match-list.js';
import type { Mover } from './mover.js';

/** What Playwright is given to click a match that a pointer has just been seen to reach. */
const CLICK_TIMEOUT = 2000;

/** Clicks each match that the page had at first. */
export function clicker({ selector, max = Number.POSITIVE_INFINITY, optional }: ActionOf<'clickEach'>): Mover {
  let matches: Matches | undefined;
  let hasClicked = false;
  /** The step at which nothing matched. */
  let emptyAt: number | undefined;

  async function click({ list }: Matches, match: Locator, isReachable: boolean): Promise<void> {
    // Markers lie under each other and outside the map, where no pointer gets.
    if (!isReachable) return list.press(match);
    await match
      .click({ timeout: CLICK_TIMEOUT, noWaitAfter: true })
      .catch((error) => (toError(error).name === 'TimeoutError' ? list.press(match) : Promise.reject(error)));
  }

  return {
    skips: true,
    async moveTo(index: number, turn: ActionCall) {
      const { context, timeout } = turn;
      if (!matches && index > (emptyAt ?? index)) return false;
      if (!matches && !(await poll(context, optional ? 0 : timeout, () => firstMatch(context.page, selector)))) {
        emptyAt = index;
        if (optional) return false;
        throw new Error(await context.explain(selector, timeout));
      }
      matches ??= await Matches.of(turn, selector);
      if (index >= Math.min(max, matches.list.length)) return false;
      if (hasClicked) await context.tools.forgetCollected();
      let match = await matches.get(index, turn);
      let isReachable = await matches.list.isReachable(match);
      if (!isReachable && hasClicked) {
        // What the last click opened may be in the way.
        context.noteInput();
        await context.page.keyboard.press('Escape');
        await context.settle();
        match = await matches.get(index, turn);
        isReachable = await matches.list.isReachable(match);
      }
      const failure = context.tools.watchFailures();
      context.noteInput();
      hasClicked = true;
      await click(matches, match, isReachable);
      await context.settle();
      // The page may still show what the last click brought.
      const failed = failure(true);
      if (failed) throw new Error(`after the click on match ${index + 1}, ${failed}.`);
      return true;
    },
  };
}
