import { describeSense, imagenetClasses, resolveWithDetector, sensesOf } from './imagenet.js';

export interface Coverage {
  label: string;
  /** What the label is taken to mean, and what else the word can mean. */
  senses: string[];
  otherSenses: string[];
  classes: { id: string; names: string[] }[];
  /** The detector's classes that count for it. */
  objects: string[];
  warning?: string;
}

export function listClasses(): Coverage['classes'] {
  return imagenetClasses.map(({ id, names }) => ({ id, names }));
}

export function coverageOf(label: string): Coverage {
  const { senses, classes, objects = [], warning } = resolveWithDetector(label);
  const others = sensesOf(label).filter((sense) => !senses.includes(sense));
  return {
    label,
    senses: senses.map(describeSense),
    otherSenses: others.map(describeSense),
    classes: listClasses().filter((_, at) => classes.includes(at)),
    objects,
    warning,
  };
}

export function formatCoverage({ label, senses, otherSenses, classes, objects }: Coverage, width: number): string {
  const names = classes.map(({ names: [name] }, at) => (at < classes.length - 1 ? `${name},` : `${name}`));
  const words = (text: string): string => wrap(text.split(/ (?! )/), width, '    ');
  const section = (title: string, lines: string[]): string[] => (lines.length > 0 ? [title, ...lines.map(words)] : []);
  return [
    `${label} covers ${classes.length} ImageNet ${classes.length === 1 ? 'class' : 'classes'}${classes.length > 0 ? ':' : '.'}`,
    ...(classes.length > 0 ? [wrap(names, width, '  ')] : []),
    ...section('The detector looks for:', objects.length > 0 ? [objects.join(', ')] : []),
    ...section('Taken to mean:', senses),
    ...section('Other senses (give the id as the label):', otherSenses),
  ].join('\n');
}

function wrap(parts: string[], width: number, indent: string): string {
  const lines = [`  ${parts[0]}`];
  for (const part of parts.slice(1)) {
    const longer = `${lines.at(-1)} ${part}`;
    if (longer.length <= width) lines[lines.length - 1] = longer;
    else lines.push(indent + part);
  }
  return lines.join('\n');
}
