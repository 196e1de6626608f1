export interface Guess {
  label: string;
  score: number;
}

export interface Verdict {
  kept: boolean;
  /** The label that matched, or for a dropped picture the one that came nearest. Absent when there are no labels. */
  label?: string;
  /** `label` as a folder name that is safe on every system. */
  folder?: string;
  score?: number;
  /** Why it was dropped: no label matched, an `exclude` label did, it is explicit, or its text failed the filter. */
  reason?: 'label' | 'excluded' | 'unsafe' | 'text';
  /** The model's best three classes. Empty when no rule needs the model. */
  top: Guess[];
  /** With `ocr`: the text in the picture. It is read only from pictures that pass the other rules. */
  text?: string;
}
