import type { Box, Detection } from './measurement.js';

export interface Guess {
  label: string;
  score: number;
}

export interface Verdict {
  kept: boolean;
  /** The label that matched, or for a dropped image the one that came nearest. Absent when there are no labels. */
  label?: string;
  /** `label` as a folder name that is safe on every system. */
  folder?: string;
  score?: number;
  /**
   * Why it was dropped: no label matched, an `exclude` label did, the subject is under `minArea`, it is explicit, or its
   * text failed the filter.
   */
  reason?: 'label' | 'excluded' | 'area' | 'unsafe' | 'text';
  /** Every label that matched, `label` first. */
  labels: string[];
  /** The score of each label that was asked for. */
  scores: Record<string, number>;
  /** The detector's boxes. Empty if it was not run. */
  objects: Detection[];
  /** With `crop`: the box of the subject, if it has one. */
  crop?: Box;
  /** The model's best three classes. Empty when no rule needs the model. */
  top: Guess[];
  /** With `ocr`: the text in the image. It is read only from images that pass the other rules. */
  text?: string;
}

/** In the place of a verdict: the part of the measurement that the rules still need. */
export interface Undecided {
  needs: 'classifier' | 'detector' | 'safety' | 'text';
}
