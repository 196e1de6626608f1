import { readFileSync } from 'node:fs';
import { distance } from 'fastest-levenshtein';
import { UsageError } from '../../core/errors.js';
import { show } from '../../core/validate.js';
import { packagePath } from '../../util/package.js';
import { type CocoClass, cocoTable } from './coco.js';
import { everyday, thin } from './everyday.js';
import { fold, type Meaning, type Vocabulary } from './vocabulary.js';

interface Row {
  names: string[];
  parents: string[];
  gloss: string;
  /** The names that mostly have this sense in WordNet's tagged texts, and those that seldom do. */
  usual?: string[];
  rare?: string[];
}

/** A WordNet sense, with the ImageNet classes (0 to 999) at or below it. */
export interface Sense extends Row {
  id: string;
  classes: number[];
}

const table: { classes: string[]; synsets: Record<string, Row> } = JSON.parse(
  readFileSync(packagePath('models', 'imagenet.json'), 'utf8'),
);
const byId = new Map<string, Sense>(
  Object.entries(table.synsets).map(([id, row]) => [id, { ...row, id, classes: [] }]),
);
const senseOf = (id: string): Sense => byId.get(id) as Sense;

/** A sense and all that lie above it. */
function lineage(sense: Sense): Set<Sense> {
  const senses = new Set([sense]);
  for (const { parents } of senses) for (const parent of parents) senses.add(senseOf(parent));
  return senses;
}

export const imagenetClasses: readonly Sense[] = table.classes.map(senseOf);
for (const [at, leaf] of imagenetClasses.entries()) for (const sense of lineage(leaf)) sense.classes.push(at);

const byWord = new Map<string, Sense[]>();
for (const sense of byId.values()) {
  // A class's names joined by commas are how most label files spell it.
  for (const key of new Set([sense.id, ...sense.names, sense.names.join(', ')].map(fold))) {
    byWord.set(key, [...(byWord.get(key) ?? []), sense]);
  }
}

const TEACH = 'teach it by example: --like NAME=FOLDER, or like: { NAME: FOLDER }';
const isKnown = (key: string): boolean => Object.hasOwn(everyday, key) || byWord.has(key);
const has = (names: string[] | undefined, key: string): boolean => names?.some((name) => fold(name) === key) ?? false;

/** A word as it is, and then what its singular may be. */
function formsOf(word: string): string[] {
  const key = fold(word);
  return [key, key.replace(/s$/, ''), key.replace(/es$/, ''), key.replace(/ies$/, 'y'), key.replace(/ves$/, 'f')];
}

/** The form in which the table has `word`. */
const headword = (word: string): string | undefined => formsOf(word).find(isKnown);

const cocoClassOf = (word: string): CocoClass | undefined =>
  cocoTable.find(({ words }) => formsOf(word).some((form) => words.includes(form)));

/** Every sense that `word` has in the table. `crane (bird)` has those of `crane` that are a kind of bird. */
export function sensesOf(word: string): Sense[] {
  const [, noun = word, kind] = /^([^(]+)\(([^()]+)\)$/.exec(word.trim()) ?? [];
  const senses = byWord.get(headword(noun) ?? '') ?? [];
  return kind ? senses.filter((sense) => [...lineage(sense)].some(({ names }) => has(names, fold(kind)))) : senses;
}

export function describeSense({ id, names, gloss, classes }: Sense): string {
  return `${id}  ${names[0]}: ${gloss} (${classes.length} ${classes.length === 1 ? 'class' : 'classes'})`;
}

/** The senses that a label stands for: one, or for some everyday words a few. */
export function resolveLabel(word: string): Meaning & { senses: Sense[] } {
  const key = headword(word) ?? fold(word);
  const isEveryday = Object.hasOwn(everyday, key);
  const senses = isEveryday ? (everyday[key] ?? []).map(oneSense) : [oneSense(word)];
  const classes = [...new Set(senses.flatMap((sense) => sense.classes))].sort((a, b) => a - b);
  const kinds = classes.map((at) => imagenetClasses[at]?.names[0]).join(', ');
  const [sense] = senses;
  if (thin.has(key) || senses.some(({ names }) => classes.length < 4 && thin.has(fold(names[0] ?? '')))) {
    const warning = `ImageNet covers ${show(word)} thinly (only ${kinds}), so many images will be missed.`;
    return { classes, senses, warning: `${warning} Better to ${TEACH}.` };
  }
  if (!isEveryday && sense && has(sense.rare, key)) {
    return { classes, senses, warning: `In ImageNet, ${show(word)} is "${sense.gloss}". For another sense, ${TEACH}.` };
  }
  return { classes, senses };
}

/** The detector's classes that hold all of `classes`. */
function cocoClassesAround(classes: number[]): string[] {
  const holds = (outer: number[]): boolean => classes.every((at) => outer.includes(at));
  return cocoTable.flatMap(({ name, kind }) =>
    kind && isKnown(name) && holds(resolveLabel(name).classes) ? [name] : [],
  );
}

/** The other classes of the label's parents in WordNet, and of the everyday thing that it is a kind of. */
function siblingsOf({ senses, classes }: { senses: Sense[]; classes: number[] }): number[] {
  const groups = [
    ...senses.flatMap(({ parents }) => parents.map(senseOf)),
    ...cocoClassesAround(classes).map(resolveLabel),
  ];
  return [...new Set(groups.flatMap((group) => group.classes))].filter((at) => !classes.includes(at));
}

/** What a label stands for when the detector gives its opinion too. */
export function resolveWithDetector(word: string): Meaning & { senses: Sense[] } {
  const named = cocoClassOf(word);
  // With no `kind`, ImageNet has the word in another sense at most: its kite is a bird.
  const known = !named || (named.kind && headword(word));
  const meaning = known ? resolveLabel(word) : { classes: [], senses: [] };
  const isKindOfLabel = ({ kind }: CocoClass): boolean =>
    kind !== undefined && meaning.senses.some((sense) => lineage(oneSense(kind)).has(sense));
  const objects = cocoTable.filter((one) => one === named || isKindOfLabel(one)).map(({ name }) => name);
  const broader = objects.length > 0 ? [] : cocoClassesAround(meaning.classes);
  return { ...meaning, objects, broader, ...(named && { warning: undefined }) };
}

function oneSense(word: string): Sense {
  const senses = sensesOf(word);
  const key = headword(word) ?? '';
  const [only] = senses.length === 1 ? senses : senses.filter(({ usual }) => has(usual, key));
  if (only) return only;
  if (senses.length > 1) {
    const lines = senses.map((sense) => `  ${describeSense(sense)}`).join('\n');
    throw new UsageError(
      `The label ${show(word)} has ${senses.length} senses. Give the id of the one you mean:\n${lines}`,
    );
  }
  if (cocoClassOf(word)) {
    throw new UsageError(`Only the detector knows ${show(word)}, and it is off. Turn it on, or ${TEACH}.`);
  }
  const close = similarWords(fold(word).slice(0, 80)).map((name) => `'${name}'`);
  const hint = close.length > 0 ? ` Did you mean ${close.join(', ')}?` : '';
  throw new UsageError(`Unknown label ${show(word)}.${hint}\n  If ImageNet lacks the class, ${TEACH}.`);
}

/** Slips of the keyboard first, then names that contain the word. */
function similarWords(key: string): string[] {
  const all = new Set([...Object.keys(everyday), ...byWord.keys(), ...cocoTable.flatMap(({ words }) => words)]);
  const words = [...all].filter((word) => !/,|^n\d{8}$/.test(word));
  const sorted = (word: string): string => [...word].sort().join('');
  const gap = (word: string): number => {
    const edits = distance(key, word);
    if (edits === 2 && sorted(word) === sorted(key)) return 0.5;
    if (edits <= (key.length > 5 ? 2 : 1)) return edits;
    return ` ${word} `.includes(` ${key} `) || ` ${key} `.includes(` ${word} `) ? 1.5 : Infinity;
  };
  const breadth = (word: string): number => byWord.get(word)?.[0]?.classes.length ?? 1;
  return words
    .map((word) => ({ word, gap: gap(word) }))
    .filter(({ gap }) => gap < Infinity)
    .sort((a, b) => a.gap - b.gap || breadth(b.word) - breadth(a.word))
    .slice(0, 5)
    .map(({ word }) => word);
}

/** The vocabulary of a model with ImageNet's 1,000 outputs, or with a background class before them. */
export function imagenetVocabulary(outputs: number): Vocabulary {
  const offset = outputs - imagenetClasses.length;
  return {
    names: [...(offset ? ['background'] : []), ...imagenetClasses.map(({ names }) => names[0] as string)],
    imagenet: true,
    find(word, detect) {
      const meaning = detect ? resolveWithDetector(word) : resolveLabel(word);
      const { classes, objects, broader, warning } = meaning;
      const places = (list: number[]): number[] => list.map((at) => at + offset);
      return { classes: places(classes), siblings: places(siblingsOf(meaning)), objects, broader, warning };
    },
  };
}

/** Whether a model's own list is ImageNet's in the usual order, so that WordNet's groups apply to it. */
export function isImagenet(list: readonly string[]): boolean {
  const offset = list.length - imagenetClasses.length;
  if (offset !== 0 && offset !== 1) return false;
  const agree = imagenetClasses.filter(({ id, names }, at) => {
    return has([id, ...names], fold(list[at + offset]?.split(',')[0] ?? ''));
  });
  return agree.length >= 800;
}
