import { UsageError } from '../../core/errors.js';
import { show, suggest } from '../../core/validate.js';

/** What a label stands for. */
export interface Meaning {
  /** Places in the model's output. */
  classes: number[];
  /** The classes of its close relatives: the other hounds and dogs for `beagle`. */
  siblings?: number[];
  /** The detector's classes that are of this label. */
  objects?: string[];
  /** For a label that is narrower than the detector's classes (`beagle`), those that it lies within (`dog`). */
  broader?: string[];
  /** Why the label may not find what its user has in mind. */
  warning?: string;
}

/** A model's classes, and the words for them. */
export interface Vocabulary {
  /** A name for each place in the model's output. */
  names: readonly string[];
  /** Whether the classes are ImageNet's, for which scores are calibrated and the detector gives a second opinion. */
  imagenet?: boolean;
  /** Throws a `UsageError` for a word that is unknown or ambiguous. With `detect`, the detector's words count too. */
  find(word: string, detect?: boolean): Meaning;
}

/** A label as it is compared: letter case, accents' encoding and the kind of gap between words do not count. */
export function fold(word: string): string {
  return word
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .trim();
}

/** The vocabulary of a model that comes with its own list. A name with commas also answers to each of its parts. */
export function listVocabulary(names: readonly string[]): Vocabulary {
  const where = (test: (name: string) => boolean): number[] => names.flatMap((name, at) => (test(name) ? [at] : []));
  return {
    names,
    find(word) {
      const key = fold(word);
      const whole = where((name) => fold(name) === key);
      const classes = whole.length > 0 ? whole : where((name) => name.split(',').map(fold).includes(key));
      if (classes.length > 0) return { classes };
      const hint = suggest(word, names);
      throw new UsageError(
        `The model has no class ${show(word)}. ${hint.length > 400 ? `${hint.slice(0, 400)}…` : hint}`,
      );
    },
  };
}

/** A label as a folder name that every system accepts, and that stays inside its parent. */
export function folderName(label: string): string {
  const plain = label.normalize('NFC').replace(/[\p{C}<>:"/\\|?*]/gu, '_');
  const name = [...plain]
    .slice(0, 60)
    .join('')
    .replace(/^[.\s]+|[.\s]+$/g, '_');
  return /^(con|prn|aux|nul|com\d|lpt\d|metadata\.jsonl)(\.|$)/i.test(name) ? `_${name}` : name;
}
