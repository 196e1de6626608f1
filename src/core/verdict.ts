/** The job's table of the images and files that could not be downloaded. Each value is a `LostMedia` at least. */
export const LOST_MEDIA = 'lostMedia';

export interface LostMedia {
  kind: 'image' | 'file';
  reason: string;
  round: number;
}

/** How much of one kind of work a job has lost, over all its runs. */
export interface Loss {
  kind: 'start request' | 'page' | 'sitemap' | 'image' | 'file' | 'item';
  lost: number;
  total: number;
  /** Those of `lost` that were dead links. */
  dead: number;
  /** It is past `maxLoss`. */
  tooMuch: boolean;
}

/** What a job's result lacks when a run ends. */
export interface Verdict {
  ok: boolean;
  /** Whether another run can carry on from this one. */
  lasting: boolean;
  losses: Loss[];
  /** Errors of this run, and those of earlier runs whose pages have not been tried again. */
  errors: number;
  /** Requests that have no outcome yet. */
  left: number;
  /** Items that came after the last that `maxItems` allows. */
  withheld: number;
  /** Pages that were read with work left, and so may lack something. */
  unsettled: number;
  /** Not all start requests were read. */
  startUnread: boolean;
  /** There were start requests, and none succeeded. */
  neverStarted: boolean;
  /** The hosts that failed for longer than `maxOutage`. */
  givenUp: string[];
}
