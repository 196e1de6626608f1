import type { RenderPlan } from '../../page/plan.js';
import type { SectionProfile } from './section-profile.js';
import type { Shell } from './shell.js';
import type { Site } from './site.js';

/** A request that may go in-app, and all that is known of where it goes. */
export interface Trip {
  plan: RenderPlan;
  site: Site;
  sectionProfile: SectionProfile;
  shell: Shell;
  sessionVersion: number;
  onSend?: () => void;
}
