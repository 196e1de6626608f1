import { type Action, allActions, type SteppingAction, steppingAction, traitsOf } from '../../core/action.js';
import type { Request } from '../../core/request.js';
import type { Settings } from '../../core/settings/schema.js';

/** How one request is rendered: its options and the settings, resolved once. */
export interface RenderPlan {
  readonly request: Request;
  readonly actions: readonly Action[];
  /** The last of the actions, where that gives many responses. */
  readonly stepping?: SteppingAction;
  readonly initScript?: string;
  readonly prepare?: string;
  /** Milliseconds for the whole try, or for each of its steps. */
  readonly timeout: number;
  readonly maxSize: number;
  /** The page settles after its last action. */
  readonly settles: boolean;
  readonly rejectsConsent: boolean;
  /** It looks for the images that the HTML does not show. */
  readonly pictures: boolean;
  readonly visibleOnly: boolean;
  /** An action does more than wait, and so may navigate or start a download. */
  readonly acts: boolean;
  readonly takesScreenshot: boolean;
  /** Only the response's bytes are wanted, even if it is a page. */
  readonly bytesOnly?: boolean;
}

export function planFor(request: Request, settings: Settings): RenderPlan {
  const { actions = settings.actions, timeout = settings.timeout, maxSize = settings.maxSize } = request;
  return {
    ...{ request, actions, timeout, maxSize },
    stepping: steppingAction(actions),
    initScript: (request.initScript ?? settings.initScript) || undefined,
    prepare: (request.prepare ?? settings.prepare) || undefined,
    settles: request.settle !== false,
    rejectsConsent: (request.consent ?? settings.consent) === 'reject',
    pictures: settings.findPictures !== false,
    visibleOnly: request.visibleOnly ?? settings.visibleOnly,
    acts: actions.some((action) => !traitsOf(action).waits),
    takesScreenshot: Boolean(request.screenshot) || allActions(actions).some(({ action }) => action === 'screenshot'),
  };
}
