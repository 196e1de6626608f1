import type { Locator } from 'playwright';
import { isWait } from '../core/action.js';
import { sentPassword } from '../core/password.js';
import type { ActionCall, MatchList } from './context.js';
import { lostDocument } from './locate.js';

/** A selector's matches as they were at first. Each is found again, whatever the clicks on the others did to the page. */
export class Matches {
  private constructor(
    readonly list: MatchList,
    private readonly url: string,
  ) {}

  static async of({ context }: ActionCall, selector: string): Promise<Matches> {
    return new Matches(await context.tools.listMatches(selector), context.page.url());
  }

  /** Tries ever longer ways back to the list, until that match is in it. */
  async find(index: number, step: ActionCall): Promise<Locator | undefined> {
    const { context, earlier, isInner, run } = step;
    const { page, request } = context;
    const { list } = this;
    const after = async (move: () => Promise<unknown>): Promise<void> => {
      context.noteInput();
      await move().catch((error) => (lostDocument(error) ? undefined : Promise.reject(error)));
      await context.settle();
    };
    const load = (url: string): Promise<void> =>
      after(async () => {
        // To the same URL with a fragment, a browser only scrolls.
        const options = { waitUntil: 'commit', timeout: 0 } as const;
        if ((await page.goto(url, options)) === null) await page.reload(options);
      });
    const actions = earlier.map(({ action }) => action);
    // A list that actions made may come back with other rows in the same places.
    const isPlain = !isInner && actions.every(isWait);

    const hasLeft = await list.hasLeft();
    if (hasLeft) await after(() => list.goBack());
    const byPosition = isPlain || !(hasLeft || list.wasRedrawn());
    let match = (await list.hasLeft()) && page.url() !== this.url ? undefined : await list.find(index, byPosition);
    if (match || request.method !== 'GET') return match;
    await load(this.url);
    match = await list.find(index, isPlain);
    if (match || isInner || actions.length === 0 || sentPassword(earlier)) return match;
    if (!isPlain) await load(request.url);
    await run(actions);
    await context.settle();
    return list.find(index, true);
  }

  /** As `find`, for a match that has to be there. */
  async get(index: number, step: ActionCall): Promise<Locator> {
    const match = await this.find(index, step);
    if (match) return match;
    throw new Error(
      `match ${index + 1} of ${this.list.length} was no longer on the page, even once that was loaded again.`,
    );
  }
}
