import type { ActionContext } from '../page-actions/context.js';
import { matches } from '../page-actions/locate.js';
import { reasonOf } from '../page-actions/run.js';
import { within } from '../util/deadline.js';
import { printable } from '../util/terminal-text.js';

const LISTED = 4;
const MATCH_TIMEOUT = 10_000;

/** Runs in the page. */
function sketch(elements: Element[], limit: number): string[] {
  return elements.slice(0, limit).map((element) => {
    const id = element.getAttribute('id');
    const classes = [...element.classList].slice(0, 2).map((name) => `.${name}`);
    // biome-ignore lint/performance/useDomNodeTextContent: innerText keeps blocks apart
    const text = ((element as HTMLElement).innerText || element.textContent).replace(/\s+/g, ' ').trim();
    const name = element.localName + (id ? `#${id}` : classes.join(''));
    return `${name.slice(0, 60)}${text && ` "${text.length > 32 ? `${text.slice(0, 31)}…` : text}"`}`;
  });
}

async function look(context: ActionContext, selector: string): Promise<string[]> {
  const [found, shown] = await Promise.all([false, true].map((visible) => matches(context.page, selector, visible)));
  const [count = 0, visible = 0] = [found, shown].map((frames = []) => frames.reduce((sum, one) => sum + one.count, 0));
  const why = async (): Promise<string> => (await context.explain(selector, 0)).replace(/^.*?0\.0 s\.\s*/, '');
  if (count === 0) return [`No match. ${await why()}`.trim()];
  const sketches = await Promise.all((found ?? []).map(({ all }) => all.evaluateAll(sketch, LISTED)));
  const head = `${count} ${count === 1 ? 'match' : 'matches'}${visible < count ? `, ${visible} visible` : ''}.`;
  const listed = sketches.flat().slice(0, LISTED);
  const obstacle = (await why()).replace(/.*lies outside the window\.$/, '');
  return [`${head} ${obstacle}`.trim(), ...listed, ...(count > LISTED ? [`and ${count - LISTED} more`] : [])];
}

/** Says what a selector matches on the live page, in a few lines. */
export async function trySelector(context: ActionContext, selector: string): Promise<string[]> {
  if (selector === '') return [];
  const late = (): Error => new Error('The page does not answer.');
  return (await within(MATCH_TIMEOUT, look(context, selector), late).catch((error) => [reasonOf(error)])).map(
    printable,
  );
}
