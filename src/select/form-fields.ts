import type { Element } from 'domhandler';
import { closest, findAll, isElement, rawText } from './nodes.js';
import type { Page } from './page.js';
import { FIELDS, openForms } from './parse.js';

/** A file to send in a form. */
export interface FormFile {
  filename: string;
  content: Uint8Array | string;
  /** The default is `application/octet-stream`. */
  type?: string;
}

export type FormEntry = [name: string, value: string | FormFile];

/** Each form of a page with its fields, in order, wherever on the page they stand. */
export function formsOf(page: Page): Map<Element, Element[]> {
  const isForm = ({ name }: Element): boolean => name === 'form';
  const forms = new Map(findAll(page.root, isForm).map((form) => [form, [] as Element[]]));
  const byId = new Map([...forms.keys()].reverse().map((form) => [form.attribs.id, form]));
  for (const field of findAll(page.root, ({ name }) => FIELDS.has(name))) {
    const id = field.attribs.form;
    const owner = id === undefined ? (openForms.get(field) ?? closest(field, isForm)) : byId.get(id);
    if (owner) forms.get(owner)?.push(field);
  }
  return forms;
}

export function typeOf({ name, attribs }: Element): string {
  const type = attribs.type?.toLowerCase();
  if (name === 'button') return type === 'reset' || type === 'button' ? type : 'submit';
  return name === 'input' ? (type ?? 'text') : name;
}

export const isSubmitter = (field: Element): boolean => /^(submit|image)$/.test(typeOf(field));

export function isDisabled(field: Element): boolean {
  for (let inner = field; inner.parent && isElement(inner.parent); inner = inner.parent) {
    const { name, attribs, children } = inner.parent;
    if (name !== 'fieldset' || !('disabled' in attribs)) continue;
    if (inner !== children.find((child) => isElement(child) && child.name === 'legend')) return true;
  }
  return 'disabled' in field.attribs;
}

export const optionsOf = (select: Element): Element[] => findAll(select, ({ name }) => name === 'option');
export const labelOf = (option: Element): string =>
  rawText(option)
    .replace(/[ \t\n\f\r]+/g, ' ')
    .replace(/^ | $/g, '');
export const optionValue = (option: Element): string => option.attribs.value ?? labelOf(option);

function selectedValues(select: Element): string[] {
  const options = optionsOf(select);
  const usable = (option: Element): boolean =>
    !('disabled' in option.attribs) &&
    !closest(option, ({ name, attribs }) => name === 'optgroup' && 'disabled' in attribs);
  let chosen = options.filter(({ attribs }) => 'selected' in attribs);
  if (!('multiple' in select.attribs)) {
    const dropsDown = !(Number.parseInt(select.attribs.size ?? '', 10) > 1);
    chosen = chosen.length === 0 && dropsDown ? options.filter(usable).slice(0, 1) : chosen.slice(-1);
  }
  return chosen.filter(usable).map(optionValue);
}

const FLOAT = /^-?(\d+|\d*\.\d+)(e[+-]?\d+)?$/i;
const CLOCK = String.raw`([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,3})?)?`;
const MONTH = String.raw`\d{4,}-(0[1-9]|1[0-2])`;
const DAY = String.raw`${MONTH}-(0[1-9]|[12]\d|3[01])`;
/** A value that does not fit its type is sent empty. */
const FORMATS = new Map([
  ['number', FLOAT],
  ['date', new RegExp(`^${DAY}$`)],
  ['month', new RegExp(`^${MONTH}$`)],
  ['week', /^\d{4,}-W(0[1-9]|[1-4]\d|5[0-3])$/],
  ['time', new RegExp(`^${CLOCK}$`)],
  ['datetime-local', new RegExp(`^${DAY}[T ]${CLOCK}$`)],
]);

function rangeValue({ attribs }: Element): string {
  const read = (name: string, fallback: number): number =>
    FLOAT.test(attribs[name] ?? '') ? Number(attribs[name]) : fallback;
  const min = read('min', 0);
  const max = Math.max(min, read('max', 100));
  const value = Math.min(max, Math.max(min, read('value', (min + max) / 2)));
  if (attribs.step === 'any') return String(value);
  const step = read('step', 1) > 0 ? read('step', 1) : 1;
  const base = read('min', read('value', 0));
  const stepped = base + Math.round((value - base) / step) * step;
  return String(Number((stepped > max ? stepped - step : stepped).toPrecision(15)));
}

function inputValue(field: Element, type: string): string {
  const value = field.attribs.value ?? '';
  const format = FORMATS.get(type);
  if (format) return format.test(value) ? value.replace(' ', 'T') : '';
  if (type === 'range') return rangeValue(field);
  if (type === 'color') return /^#[\da-f]{6}$/i.test(value) ? value.toLowerCase() : '#000000';
  if (type === 'hidden') return value;
  const line = value.replace(/[\r\n]/g, '');
  return type === 'url' || type === 'email' ? line.trim() : line;
}

function valuesOf(field: Element, type: string, encoding: string): FormEntry[1][] {
  const { attribs } = field;
  if (type === 'select') return selectedValues(field);
  if (type === 'textarea') return [rawText(field)];
  if (type === 'checkbox' || type === 'radio') return 'checked' in attribs ? [attribs.value ?? 'on'] : [];
  if (type === 'file') return [{ filename: '', content: '' }];
  if (type === 'submit') return [attribs.value ?? (field.name === 'input' ? 'Submit' : '')];
  if (type === 'reset' || type === 'button') return [];
  if (type === 'hidden' && attribs.name?.toLowerCase() === '_charset_') return [encoding];
  return [inputValue(field, type)];
}

/** What a browser sends for these fields, by the HTML standard's "constructing the entry list". */
export function entriesOf(fields: Element[], submitter: Element | undefined, encoding: string): FormEntry[] {
  const checked = fields.filter((field) => typeOf(field) === 'radio' && 'checked' in field.attribs);
  const lastChecked = new Map(checked.map((radio) => [radio.attribs.name, radio]));
  return fields.flatMap((field): FormEntry[] => {
    const { name, dirname } = field.attribs;
    const type = typeOf(field);
    if (isDisabled(field) || (isSubmitter(field) && field !== submitter)) return [];
    if (type === 'image') return ['x', 'y'].map((axis) => [name ? `${name}.${axis}` : axis, '0']);
    if (!name || (type === 'radio' && lastChecked.get(name) !== field)) return [];
    const entries = valuesOf(field, type, encoding).map((value): FormEntry => [name, value]);
    if (!dirname || !/^(text|textarea|search|tel|url|email|password|hidden)$/.test(type)) return entries;
    const directed = 'dir' in field.attribs ? field : closest(field, ({ attribs }) => 'dir' in attribs);
    return [...entries, [dirname, directed?.attribs.dir === 'rtl' ? 'rtl' : 'ltr']];
  });
}
