// Decides which boxes a scroll moves, in which ways, and in what order.
import { isDisplayed } from '../dom.js';
import { boxesFor, middleOf, scrolls, type Target, wheelBoxesFor } from './boxes.js';
import type { Reading } from './collection.js';
import type { Moves, Scroller } from './scroller.js';
import { type Direction, rectOf, Track } from './track.js';
import { WheelTrack } from './wheel.js';

export interface Course extends Target, Pick<Reading, 'key' | 'visibleOnly'> {
  direction?: 'down' | 'up' | 'right' | 'both';
}

/** Text that is read from right to left goes on to the left. */
const onward = (box: Element): Direction => (getComputedStyle(box).direction === 'rtl' ? 'left' : 'right');

/** Whether the rows lie side by side, or the container scrolls sideways only. */
function growsSideways({ container, row }: Target, rows: Element[]): boolean {
  if (!row)
    return (
      container !== undefined && scrolls(container, true) && !scrolls(container) && container.clientHeight < innerHeight
    );
  const [box] = boxesFor({ container, row }, true);
  const { top, bottom } = rectOf(row);
  const beside = rows
    .filter((one) => box?.contains(one))
    .map(rectOf)
    .filter(({ height }) => height > 0);
  const reachesOut = beside.some(({ right, left }) => right > (box as Element).clientWidth || left < 0);
  return beside.length > 1 && reachesOut && beside.every((one) => one.top < bottom && one.bottom > top);
}

/** Goes up from where the box is. With no rows to take in, only its top can hold anything new. */
async function* upward(scroller: Scroller, down: Track, across?: Track): Moves {
  const [up, { steps }, from] = [down.turned(), scroller, down.position()];
  if (!scroller.rows) up.moveTo(Math.max(up.position(), up.range - up.view));
  const ended = yield* scroller.pass(up, across);
  if (!ended && scroller.steps === steps) yield* scroller.jump(down, from);
  return ended;
}

/** A box that does not begin at its top may grow there, as a chat does, or have rows there that are not drawn. */
async function* bothEnds(scroller: Scroller, down: Track, across?: Track): Moves {
  const [from, { steps }] = [down.position(), scroller];
  if (from < 1) return yield* scroller.pass(down, across);
  if (from < down.range - 1) return (yield* scroller.pass(down, across)) ?? (yield* upward(scroller, down, across));
  const ended = yield* upward(scroller, down, across);
  return ended ?? (scroller.steps > steps ? undefined : yield* scroller.pass(down, across));
}

export async function* makePasses(scroller: Scroller, { direction, key, visibleOnly, ...target }: Course): Moves {
  const { rows } = scroller;
  const matches = rows?.matches().filter(isDisplayed) ?? [];
  // A live list may have redrawn the row since Node found it.
  if (target.row?.isConnected === false) target.row = matches[matches.length >> 1];
  const sideways = direction ? direction === 'right' : growsSideways(target, matches);
  const isFree = !sideways && (direction === undefined || direction === 'both');
  const wayOf = (box: Element): Direction => (sideways ? onward(box) : direction === 'up' ? 'up' : 'down');
  const isNamed = Boolean(target.container ?? target.row);
  const boxes = boxesFor(target, sideways);
  const wide = sideways || direction === 'both' ? boxesFor(target, true)[0] : undefined;
  rows?.begin({ key, visibleOnly, box: boxes[0] as Element, across: wide });

  for (const box of wheelBoxesFor(target, boxes, sideways)) {
    const wheeled = {
      target: () => rows?.seen.find(({ element }) => box.contains(element))?.element ?? middleOf(box),
      progress: () => rows?.progress ?? '',
    };
    const track = new WheelTrack(box, wayOf(box), wheeled);
    const across = direction === 'both' && wide && scrolls(wide, true) ? new Track(wide, onward(wide)) : undefined;
    for (const way of isFree ? [track, track.turned()] : [track]) {
      const ended = yield* scroller.pass(way, across);
      if (ended || way.position() > 0) return ended;
    }
  }

  for (const box of boxes) {
    const track = new Track(box, wayOf(box));
    const other = isNamed ? wide : box;
    const across = direction === 'both' && other ? new Track(other, onward(other)) : undefined;
    const ended = yield* isFree ? bothEnds(scroller, track, across) : scroller.pass(track, across);
    if (ended) return ended;
  }
  return undefined;
}
