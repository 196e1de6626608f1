import { hash } from 'node:crypto';
import type { ActionOf } from '../../core/action.js';
import { redactUrl } from '../../core/errors.js';
import { printable } from '../../util/terminal-text.js';
import { clickOnce, isUsable } from '../click.js';
import { changeBetween, changedInPlace, isOnlyTime, isSlight, listsIn, restlessBy, wordsOf } from '../content.js';
import type { ActionCall, ActionContext, Piece } from '../context.js';
import { firstMatch, pollSettling } from '../locate.js';
import type { Mover } from './mover.js';

/** With no `maxPages`, a pager ends here. */
const MAX_PAGES = 10_000;

/** Clicks a "Next" button, for as long as that brings a page that has not been seen. */
export function pager({ selector, maxPages }: ActionOf<'paginate'>): Mover {
  const seen = new Set<string>();
  /** The first page as it came, before its actions. A pager that wraps around brings it back so. */
  let first: Piece[] = [];
  /** Whether a word changes with no click, as those of clocks, tickers and carousels do. */
  let isRestless: ((word: Piece) => boolean) | undefined;
  /** Whether each click so far has changed the rows of a list. */
  let changesRows: boolean | undefined;

  const steadyWords = (pieces: Piece[]): Piece[] => wordsOf(pieces).filter((word) => !isRestless?.(word));
  const look = async ({ tools }: ActionContext): Promise<Piece[]> => steadyWords(await tools.pieces());
  const digestOf = (words: Piece[]): string => hash('sha1', words.map(([, , text]) => text).join(' '), 'base64');

  function giveTime(context: ActionContext): Promise<string | undefined> {
    context.noteInput();
    return context.settle();
  }

  async function findRestless(context: ActionContext): Promise<(word: Piece) => boolean> {
    const changes = async (): Promise<Piece[]> => {
      const before = await look(context);
      await giveTime(context);
      return changedInPlace(before, await look(context));
    };
    const once = await changes();
    return restlessBy(once, once.length === 0 ? [] : await changes());
  }

  function isNew(before: Piece[], after: Piece[]): boolean {
    const change = changeBetween(before, after);
    return !seen.has(digestOf(after)) && !isOnlyTime(change) && !(changesRows && isSlight(change));
  }

  async function noteAbsence(context: ActionContext): Promise<void> {
    const { page, runtime, request } = context;
    if (await firstMatch(page, selector, true)) return;
    const near = (await context.explain(selector, 0)).replace(/^.*? s\./, '');
    const where = redactUrl(request.url).slice(0, 200);
    const text = `paginate('${selector}') found no such button on ${where}, so that gave one page.${near}`;
    runtime.note(`paginate ${selector}`, printable(text));
  }

  function noteGrowth({ runtime }: ActionContext): void {
    const text =
      `paginate('${selector}') added to the rows on the page, so each step has the earlier ones too. ` +
      `For a "load more" button, use click('${selector}', { repeat: 'untilGone' }).`;
    runtime.note(`paginate ${selector}`, printable(text));
  }

  async function turnPage({ context, timeout }: ActionCall): Promise<boolean> {
    if (!isRestless) {
      isRestless = await findRestless(context);
      seen.add(digestOf(steadyWords(first)));
    }
    const before = await look(context);
    seen.add(digestOf(before));
    await context.tools.forgetCollected();
    const failure = context.tools.watchFailures();
    context.noteInput();
    await clickOnce(context, selector, timeout);
    let busy = await context.settle();
    const newPage = async (): Promise<Piece[] | false> => {
      const words = await look(context);
      return isNew(before, words) && words;
    };
    let after = await newPage();
    // The rows may come by a timer that is too slow for settling.
    if (!after && !busy && (await pollSettling(context, Math.min(timeout, context.timeToSpare()), newPage))) {
      busy = await giveTime(context);
      after = await newPage();
    }
    const failed = failure(Boolean(after));
    if (failed) throw new Error(`after the click, ${failed}.`);
    if (!after && busy) throw new Error(`the click changed nothing, and left the page waiting for ${busy}.`);
    if (!after) return false;
    const { gone, came } = changeBetween(before, after);
    const [losesRows, gainsRows] = [listsIn(gone).size > 0, listsIn(came).size > 0];
    if (changesRows === undefined && gainsRows && !losesRows) noteGrowth(context);
    changesRows = (changesRows ?? true) && (losesRows || gainsRows);
    seen.add(digestOf(after));
    return true;
  }

  return {
    skips: false,
    async moveTo(index, turn) {
      const { context } = turn;
      if (index === 0) {
        first = await context.tools.pieces();
        return true;
      }
      if (index === maxPages) return false;
      if (!(await isUsable(context, selector))) {
        // A button may be off only while the page is at work.
        const busy = await giveTime(context);
        if (!(await isUsable(context, selector))) {
          if (busy) throw new Error(`it could not be used, and the page was still waiting for ${busy}.`);
          if (index === 1) await noteAbsence(context);
          return false;
        }
      }
      if (maxPages !== undefined || index < MAX_PAGES) return turnPage(turn);
      context.warn(
        'paginate.maxPages',
        `paginate('${selector}') stopped at its cap of ${MAX_PAGES} pages. Give it maxPages.`,
      );
      return false;
    },
  };
}
