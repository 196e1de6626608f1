import type { Frame, Locator } from 'playwright';
import type { MatchList } from '../../page-actions/context.js';
import { askFrames, lostDocument } from '../../page-actions/locate.js';
import type { Listed } from '../injected/steps/list.js';
import { callAgent, callOn, callOnAll, inFrame } from './agent.js';
import type { LivePage } from './live-page.js';

/** How long the browser has to begin a move through its history. */
const BACK_TIMEOUT = 2000;

let lists = 0;

/** Notes the visible matches of a selector, in the page and its frames. */
export async function listMatches(live: LivePage, selector: string): Promise<MatchList> {
  const { page, navigations, evaluate } = live;
  const id = ++lists;
  const visibleIn = (frame: Frame): Locator => frame.locator(selector).filter({ visible: true });
  const noted = await askFrames(page, async (frame) => {
    const listed: Listed = { id, keys: await callOnAll(visibleIn(frame), 'noteMatches', id) };
    return { frame, url: frame.url(), listed };
  });
  const groups = noted.filter(({ listed }) => listed.keys.length > 0);
  const matches = groups.flatMap((group) => group.listed.keys.map((_key, index) => ({ group, index })));
  /** A page that was loaded again has new frames. */
  const frameOf = ({ frame, url }: (typeof groups)[number]): Frame | undefined =>
    frame.isDetached() ? page.frames().find((one) => one.url() === url) : frame;
  const showsMatches = async (): Promise<boolean> => {
    const frames = groups.flatMap((group) => frameOf(group) ?? []);
    return (await Promise.all(frames.map((frame) => callAgent(inFrame(frame), 'showsMatches', id)))).includes(true);
  };
  const url = page.url();
  const entry = await callAgent(evaluate, 'historyKey', undefined);
  let clickedIn = page.mainFrame();
  let wasRedrawn = false;

  return {
    length: matches.length,

    async find(at, byPosition) {
      const { group, index } = matches[at] as (typeof matches)[number];
      const frame = frameOf(group);
      if (!frame) return undefined;
      clickedIn = frame;
      const [place = -1] = await callOnAll(visibleIn(frame), 'findMatches', group.listed, [index], byPosition);
      return place < 0 ? undefined : visibleIn(frame).nth(place);
    },

    async link(links) {
      let written = 0;
      for (const group of groups) {
        const frame = frameOf(group);
        const hrefs = links.flatMap(([at, href]): typeof links =>
          matches[at]?.group === group ? [[matches[at].index, href]] : [],
        );
        if (frame) written += await callOnAll(visibleIn(frame), 'linkMatches', group.listed, hrefs);
      }
      return written;
    },

    hasLeft: async () => page.url() !== url && !(await showsMatches()),

    wasRedrawn: () => wasRedrawn,

    async goBack() {
      if (!(await callAgent(evaluate, 'traverseTo', entry))) return;
      await live.changes.until(() => page.url() === url || navigations.isNavigating(page.mainFrame()), BACK_TIMEOUT);
    },

    isReachable: (match) => callOn(match, 'isReachable'),
    press: (match) =>
      callOn(match, 'press').catch((error) => (lostDocument(error) ? undefined : Promise.reject(error))),

    async destinationOf(match, timeout) {
      const [frame, from] = [clickedIn, page.url()];
      live.noteInput();
      const isKnown = await callOn(match, 'beginClick').catch((error) =>
        lostDocument(error) ? false : Promise.reject(error),
      );
      if (!isKnown) await live.settle(timeout, { brief: true });
      const { url: found, routed } = await callAgent(inFrame(frame), 'endClick', undefined);
      if (routed && !(await showsMatches())) {
        wasRedrawn = true;
        await callAgent(inFrame(frame), 'redrawRoute', undefined);
        live.noteInput();
        await live.settle();
      }
      // A browser that cannot hold a navigation back has made it.
      return found ?? (page.url() === from ? undefined : page.url());
    },
  };
}
