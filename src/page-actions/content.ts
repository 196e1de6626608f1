// Compares two states of a page by what they show.
import type { Piece } from './context.js';

/** The most words by which a counter or a clock changes, and the most that a short message has. */
const FEW = { figures: 3, words: 12 };
const TIME_OF_DAY = /\d:\d\d:\d\d/;

export interface Change {
  gone: Piece[];
  came: Piece[];
}

/** Each word as a piece of its own, so that a figure which ticks does not take its line along. */
export const wordsOf = (pieces: readonly Piece[]): Piece[] =>
  pieces.flatMap(([place, column, text, isInCell]) =>
    text.split(/\s+/).map((word, at): Piece => [place + at, column + at, word, isInCell]),
  );

function lacking(pieces: readonly Piece[], other: readonly Piece[]): Piece[] {
  const counts = new Map<string, number>();
  for (const [, column, text] of other) counts.set(`${column} ${text}`, (counts.get(`${column} ${text}`) ?? 0) + 1);
  return pieces.filter(([, column, text]) => {
    const left = counts.get(`${column} ${text}`) ?? 0;
    counts.set(`${column} ${text}`, left - 1);
    return left <= 0;
  });
}

export const changeBetween = (before: readonly Piece[], after: readonly Piece[]): Change => ({
  gone: lacking(before, after),
  came: lacking(after, before),
});

/** The pieces whose place held another text. */
export function changedInPlace(before: readonly Piece[], after: readonly Piece[]): Piece[] {
  const texts = new Map(before.map(([place, , text]) => [place, text]));
  return after.filter(([place, , text]) => (texts.get(place) ?? text) !== text);
}

/**
 * Tells what ticks, from the changes in two stretches of time: what changes once may only have come late. A table's
 * figures tick in any row of their column.
 */
export function restlessBy(once: readonly Piece[], again: readonly Piece[]): (piece: Piece) => boolean {
  const isFigureInCell = ([, , text, isInCell]: Piece): boolean => isInCell && /\d/.test(text);
  const [earlier, earlierColumns] = [
    new Set(once.map(([place]) => place)),
    new Set(once.filter(isFigureInCell).map(([, column]) => column)),
  ];
  const places = new Set(again.map(([place]) => place).filter((place) => earlier.has(place)));
  const inOtherRows = again.filter(([place, column]) => earlierColumns.has(column) && !earlier.has(place));
  const columns = new Set(inOtherRows.map(([, column]) => column));
  return (piece) => places.has(piece[0]) || (columns.has(piece[1]) && isFigureInCell(piece));
}

/** The columns in which the pieces have several texts, as the rows of a list do. */
export function listsIn(pieces: readonly Piece[]): Set<number> {
  const firsts = new Map(pieces.map(([, column, text]) => [column, text]));
  return new Set(pieces.flatMap(([, column, text]) => (firsts.get(column) === text ? [] : column)));
}

/** Whether no more has changed than a counter, a clock or a short message would account for. */
export const isSlight = ({ gone, came }: Change): boolean =>
  gone.length <= FEW.figures &&
  came.length <= FEW.words &&
  gone.every(([, , text]) => /\d/.test(text)) &&
  listsIn(gone).size + listsIn(came).size === 0;

/** Whether nothing has changed but the time of day. */
export const isOnlyTime = (change: Change): boolean =>
  isSlight(change) && [...change.gone, ...change.came].every(([, , text]) => TIME_OF_DAY.test(text));

/** Whether rows have given way to others, where "load more" would have added to them. */
export function replacesRows(before: readonly Piece[], after: readonly Piece[]): boolean {
  const { gone, came } = changeBetween(before, after);
  const count = (pieces: readonly Piece[], column: number): number => pieces.filter((one) => one[1] === column).length;
  const grew = [...listsIn(came)].some((column) => count(after, column) > count(before, column));
  return !grew && [...listsIn(gone)].some((column) => count(came, column) > 0);
}
