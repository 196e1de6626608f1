// Node's way to the agent, the script that runs in every document.
import type { Frame, JSHandle, Locator } from 'playwright';
import { pageScript } from '../../util/package.js';
import type { Agent } from '../injected/agent.js';

/** Gives the value of an expression in a document, once it has resolved. */
export type Evaluate = (expression: string) => Promise<unknown>;

const AGENT = 'window.__renderCrawl';
const ABSENT = 'no agent';
/** The globals that our scripts use, besides those whose names begin with a capital. */
const LOWER_CASE =
  `performance history navigator visualViewport addEventListener dispatchEvent getComputedStyle matchMedia
  reportError stop`.split(/\s+/);

const scripts = new Map<string, string>();

/**
 * A bundle that runs in pages. A page may take any global's name for its own, so the bundle keeps those that it uses
 * from when it began. The names are found by their look, and one that is no global does no harm.
 */
export function script(name: string): string {
  if (!scripts.has(name)) {
    const text = pageScript(name);
    const names = [...new Set([...(text.match(/(?<![.\w$])[A-Z][A-Za-z]{2,}\b/g) ?? []), ...LOWER_CASE])];
    const once = name === 'agent' ? `if(${AGENT})return;` : '';
    scripts.set(name, `(()=>{'use strict';${once}const{${names}}=window;${text}})();`);
  }
  return scripts.get(name) as string;
}

/** Calls one of the agent's functions with plain data. */
export async function callAgent<Name extends keyof Agent>(
  evaluate: Evaluate,
  name: Name,
  arg: Parameters<Agent[Name]>[0],
): Promise<Awaited<ReturnType<Agent[Name]>>> {
  const call = `${AGENT}?${AGENT}.${name}(${JSON.stringify(arg)}):'${ABSENT}'`;
  const result = await evaluate(call);
  // A frame's first, empty document runs no init script.
  return (result === ABSENT ? evaluate(script('agent') + call) : result) as never;
}

/** Playwright's way into a frame. */
export const inFrame =
  (frame: Frame): Evaluate =>
  (expression) =>
    frame.evaluate(expression);

/** The agent of the frame's present document, for calls that pass elements. */
export async function agentOf(frame: Frame): Promise<JSHandle<Agent>> {
  if (!(await frame.evaluate(`${AGENT} !== undefined`))) await frame.evaluate(script('agent'));
  return frame.evaluateHandle(AGENT);
}

type Rest<Name extends keyof Agent> = Parameters<Agent[Name]> extends [unknown?, ...infer Others] ? Others : never;
type Answer<Name extends keyof Agent> = Promise<Awaited<ReturnType<Agent[Name]>>>;

/** A match that was there a moment ago is not waited for long. */
const MATCH_TIMEOUT = 2000;

/** Runs in the page. */
const forward = (matched: unknown, [name, ...rest]: unknown[]): unknown =>
  Reflect.get(window, '__renderCrawl')[name as string](matched, ...rest);

/** Calls one of the agent's functions with a locator's element. */
export const callOn = <Name extends keyof Agent>(match: Locator, name: Name): Answer<Name> =>
  match.evaluate(forward, [name], { timeout: MATCH_TIMEOUT }) as Answer<Name>;

/** Calls one with all of a locator's elements, and with plain data. */
export const callOnAll = <Name extends keyof Agent>(matches: Locator, name: Name, ...rest: Rest<Name>): Answer<Name> =>
  matches.evaluateAll(forward, [name, ...rest] as unknown[]) as Answer<Name>;
