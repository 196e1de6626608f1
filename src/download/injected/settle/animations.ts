// CSS animations, transitions and Web Animations run on the browser's clock, so a jump has to move them too.
import { attachedRoots } from '../dom.js';
import { now, type Timer } from './clock.js';
import { state } from './pending.js';

/** Each root is asked on its own, and a page of web components has thousands. */
const MAX_ROOTS = 200;

let running: Animation[] = [];

function timeLeft({ effect, currentTime, playbackRate }: Animation): number {
  const end = playbackRate > 0 ? Number(effect?.getComputedTiming().endTime) : 0;
  return (end - Number(currentTime)) / playbackRate;
}

/** The animations that are running and will end. */
export function runningAnimations(): Animation[] {
  const before = running;
  running = [document, ...attachedRoots().slice(-MAX_ROOTS)]
    .flatMap((root) => root.getAnimations())
    .filter((one) => one.playState === 'running' && one.timeline === document.timeline)
    .filter((one) => Number.isFinite(timeLeft(one)));
  // One that has ended is gone from the list at once, but the page hears of it only when it is next drawn.
  if (before.some((one) => one.playState !== 'running')) state.awaitsFrame = true;
  return running;
}

/** The end of an animation, which a script may be waiting for. */
export const endOf = (animation: Animation): Timer => ({
  due: now() + timeLeft(animation),
  delay: Number(animation.effect?.getComputedTiming().endTime),
  fire() {},
});

/** Moves animations on by `ms`, and tells whether one has ended. */
export function skipAnimations(animations: Animation[], ms: number): boolean {
  let ended = false;
  for (const animation of animations) {
    if (ms === 0 || animation.playState !== 'running') continue;
    if (timeLeft(animation) > ms + 1)
      animation.currentTime = Number(animation.currentTime) + ms * animation.playbackRate;
    else {
      animation.finish();
      ended = true;
    }
  }
  return ended;
}
