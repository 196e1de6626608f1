export type Mark = 'waiting' | 'running' | 'success' | 'failed' | 'skipped';

/** All that the overlay shows. */
export interface View {
  state: 'running' | 'paused' | 'recording';
  /** It starts on the left, and not on the right. */
  left?: boolean;
  title: string;
  url: string;
  steps: { text: string; mark: Mark; time?: string; error?: string }[];
  /** Shows the field for trying selectors, with what the last one matched. One `typedHere` may have been typed on. */
  tryout?: { selector: string; lines: string[]; typedHere?: boolean };
  buttons: { name: string; label: string }[];
}

/** A button's name, or `try` for the field. `selector` is what the field holds. */
export interface Command {
  name: string;
  selector: string;
}

/** The overlay, as the crawler calls it. */
export interface Panel {
  draw(view: View): void;
  outline(elements: Element[]): void;
  next(): Promise<Command>;
  remove(): void;
}
