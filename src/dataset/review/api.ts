import type { Detection } from '../../vision/measurement.js';

/** An image as the review app shows it. */
export interface Card {
  id: string;
  /** For a dropped image, the label that came closest. */
  label: string | null;
  score: number | null;
  /** Why it is dropped. Absent for a kept image. */
  reason?: string;
  reviewed: boolean;
  width: number;
  height: number;
  alt: string;
  url: string;
  pageUrl: string;
  objects: Detection[];
}

export interface Summary {
  name: string;
  /** A label that a person made up has no threshold. */
  labels: { name: string; kept: number; threshold?: number }[];
  counts: Record<View, number>;
  canUndo: boolean;
  /** How the answers have changed the verdicts on images that nobody has decided on. */
  reranked: { kept: number; dropped: number };
}

/** What every route of the API answers. */
export interface Reply {
  summary: Summary;
  cards: Card[];
  /** Of a listing: how many images it has on all its pages. */
  total?: number;
  /** Of a decision: what undoes it. */
  batch?: string;
}

export const VIEWS = ['undecided', 'kept', 'dropped', 'decided'] as const;
export type View = (typeof VIEWS)[number];

export const pageSize = (view: View): number => (view === 'undecided' ? 20 : 60);

/** Whether `view` lists an image. Only a label's score can be uncertain, so what a filter dropped is not asked about. */
export function isListed(view: View, { reason, reviewed }: Pick<Card, 'reason' | 'reviewed'>): boolean {
  if (view === 'undecided') return !reviewed && (reason === undefined || reason === 'label');
  if (view === 'decided') return reviewed;
  return (view === 'kept') === (reason === undefined);
}
