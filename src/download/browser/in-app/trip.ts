import type { RenderPlan } from '../../page/plan.js';
import type { Lessons } from './lessons.js';
import type { Shell } from './shell.js';
import type { Site } from './site.js';

/** A request that may go in-app, and all that is known of where it goes. */
export interface Trip {
  plan: RenderPlan;
  site: Site;
  lessons: Lessons;
  shell: Shell;
  era: number;
  onSend?: () => void;
}
