import type { Frame, JSHandle } from 'playwright';
import { pageScript } from '../../core/package.js';
import type { Backlog } from './backlog.js';
import type { Plan, Report } from './in-page/agent.js';
import type { Tools } from './in-page/tools.js';

const scripts = new Map<string, string>();

/** Names that old pages take for their own classes. The first bundle in a document, which runs before them, keeps these. */
const GLOBALS = 'Map,Set,Node,Element,Event,URL';
const guarded = (text: string): string =>
  `(()=>{'use strict';const{${GLOBALS}}=window[Symbol.for('render-crawl.globals')]??=(({${GLOBALS}})=>({${GLOBALS}}))(window);${text}})();`;

/** The bundle `agent` or `tools`, read once. */
export function script(name: string): string {
  const text = scripts.get(name) ?? guarded(pageScript(name));
  scripts.set(name, text);
  return text;
}

const AGENT = "window[Symbol.for('render-crawl.agent')]";

/** Quicker ways into main frames: Playwright's `evaluate` first installs a script of its own in each document. */
export const shortcuts = new WeakMap<Frame, { evaluate(expression: string): Promise<unknown>; backlog?: Backlog }>();

function sourceOf({ limits: { ignore, ...limits }, ...plan }: Plan): string {
  const patterns = ignore.map((one) => (typeof one === 'string' ? JSON.stringify(one) : String(one)));
  return `{...${JSON.stringify(plan)},limits:{...${JSON.stringify(limits)},ignore:[${patterns}]}}`;
}

interface Answer extends Report {
  /** A script has arrived since the page settled, and may have changed it. */
  outdated?: boolean;
}

/** Has the agent of the frame's document carry out a plan. Unless that is all there is to do, Playwright catches up. */
export async function callAgent(frame: Frame, plan: Plan): Promise<Answer> {
  const shortcut = shortcuts.get(frame);
  const backlog = shortcut?.backlog;
  const evaluate = shortcut?.evaluate ?? ((expression: string) => frame.evaluate(expression));
  const call = (): Promise<Report | undefined> =>
    evaluate(`${AGENT}?.watch(${sourceOf(plan)})`) as Promise<Report | undefined>;
  const report = await call().catch(async (error) => {
    await backlog?.release();
    throw error;
  });
  const isAll = report?.snapshot && !report.unsettled && !(plan.settle && backlog?.loadsScript);
  const ended = backlog?.scriptsEnded;
  if (!isAll) await backlog?.release();
  if (report) return { ...report, outdated: backlog?.scriptsEnded !== ended };
  // A frame's first, empty document runs no init script.
  await frame.evaluate(script('agent'));
  return (await call()) as Report;
}

/** The tools of the frame's present document, which are sent there if need be. */
export async function toolsOf(frame: Frame): Promise<JSHandle<Tools>> {
  const tools = "window[Symbol.for('render-crawl.tools')]";
  if (!(await frame.evaluate(`${tools} !== undefined`))) await frame.evaluate(script('agent') + script('tools'));
  return frame.evaluateHandle(tools);
}
