import type { Element } from 'domhandler';
import { selectCss } from './css.js';
import { codecs, encodingNamed, outputEncoding } from './encoding.js';
import { quote, SelectError } from './errors.js';
import { formBody, urlEncoded } from './form-body.js';
import {
  entriesOf,
  type FormEntry,
  type FormFile,
  formsOf,
  isDisabled,
  isSubmitter,
  labelOf,
  optionsOf,
  optionValue,
  typeOf,
} from './form-fields.js';
import { isWebUrl } from './links.js';
import { closest, collapse, findAll, readableText } from './nodes.js';
import type { Page } from './page.js';

type FormValue = string | number | boolean | FormFile;

export interface FormOptions {
  /** The form, or an element in it or around it. The default is the form that has most of the names in `form`. */
  selector?: string;
  /** Values over the page's own. `true` and `false` tick and untick a checkbox; `null` leaves a field out. */
  form?: Record<string, FormValue | FormValue[] | null | undefined>;
  /** The name, value, text or selector of the button to press; `false` for none. The default is the first. */
  button?: string | false;
}

/** What a browser would send. */
export interface Submission {
  form: Element;
  url: string;
  post?: { type: string; body: Buffer };
}

function describe(element: Element): string {
  const { name, attribs } = element;
  const key = ['id', 'name', 'value', 'action'].find((known) => attribs[known]);
  const text = name === 'button' ? readableText(element) : '';
  return (key ? `${name}[${key}=${quote(attribs[key] as string)}]` : name) + (text && ` ${quote(text)}`);
}
const listOf = (elements: Element[]): string => elements.slice(0, 10).map(describe).join(', ') || 'none';

function chooseForm(page: Page, forms: Map<Element, Element[]>, options: FormOptions): Element {
  const { selector, form = {}, button } = options;
  const all = [...forms.keys()];
  const isForm = (element: Element): boolean => forms.has(element);
  const candidates =
    selector === undefined
      ? all
      : selectCss(selector, page.root, page.xml).flatMap((match) => {
          if (typeof match === 'string') return [];
          return isForm(match as Element) ? (match as Element) : (closest(match, isForm) ?? findAll(match, isForm));
        });
  // The button settles only a tie.
  const score = (candidate: Element): number => {
    const fields = forms.get(candidate) ?? [];
    const names = Object.keys(form).filter((name) => fields.some(({ attribs }) => attribs.name === name));
    return 2 * names.length + (button && findButton(page, fields.filter(isSubmitter), button) ? 1 : 0);
  };
  const [best] = candidates.map((one) => ({ one, score: score(one) })).sort((a, b) => b.score - a.score);
  if (best) return best.one;
  throw new SelectError(
    all.length > 0
      ? `No form matches ${quote(selector ?? '')}. The page has: ${listOf(all)}.`
      : 'The page has no <form>. If a script draws it, render the page; if a script sends it, use fill() and click().',
  );
}

function findButton(page: Page, buttons: Element[], wanted: string): Element | undefined {
  const named = buttons.find((one) => [one.attribs.name, one.attribs.value, readableText(one)].includes(wanted));
  if (named || buttons.length === 0) return named;
  try {
    const matches = selectCss(wanted, page.root, page.xml);
    return buttons.find((one) => matches.includes(one));
  } catch (error) {
    // Text such as "Go!" was not meant as a selector.
    if (error instanceof SelectError) return undefined;
    throw error;
  }
}

function chooseButton(page: Page, fields: Element[], button: FormOptions['button']): Element | undefined {
  if (button === false) return undefined;
  const buttons = fields.filter(isSubmitter);
  // Scripts often enable a button once the fields are filled, so a disabled one may still be named.
  if (button === undefined) return buttons.find((one) => !isDisabled(one));
  const chosen = findButton(page, buttons, button);
  if (chosen) return chosen;
  throw new SelectError(`The form has no submit button ${quote(button)}. It has: ${listOf(buttons)}.`);
}

function entryValues(name: string, value: FormValue, field: Element | undefined): FormEntry[1][] {
  if (typeof value === 'object') {
    const isContent = typeof value?.content === 'string' || value?.content instanceof Uint8Array;
    if (isContent && typeof value.filename === 'string') return [value];
    throw new SelectError(`The form's ${quote(name)} must be text, a number, a boolean or { filename, content }.`);
  }
  const type = field && typeOf(field);
  if (typeof value === 'boolean' && (type === 'checkbox' || type === 'radio')) {
    return value ? [field?.attribs.value ?? 'on'] : [];
  }
  const text = String(value);
  const options = field && type === 'select' ? optionsOf(field) : [];
  // Sites indent their options with no-break spaces, which nobody would type.
  const shows = (one: Element): boolean =>
    [labelOf(one), one.attribs.label].some((label) => label !== undefined && collapse(label) === collapse(text));
  const option = options.find((one) => optionValue(one) === text) ?? options.find(shows);
  return [option ? optionValue(option) : text];
}

/** The user's values take the place of the page's, at the same position. */
function overlay(entries: FormEntry[], fields: Element[], values: NonNullable<FormOptions['form']>): FormEntry[] {
  const positions = new Map(fields.map(({ attribs }, at) => [attribs.name, at] as const).reverse());
  let result = entries;
  for (const [name, given] of Object.entries(values)) {
    if (given === undefined) continue;
    const named = fields.filter(({ attribs }) => attribs.name === name);
    // Frameworks put a hidden field of the same name beside a checkbox, to be sent whether it is ticked or not.
    const box = typeof given === 'boolean' ? named.find((field) => typeOf(field) === 'checkbox') : undefined;
    const added = (box ? named : [named[0]]).flatMap((field) =>
      box && field && field !== box
        ? entriesOf(typeOf(field) === 'hidden' ? [field] : [], undefined, '')
        : [given ?? []].flat().flatMap((one) => entryValues(name, one, field).map((value): FormEntry => [name, value])),
    );
    const position = positions.get(name) ?? Infinity;
    const kept = result.filter(([key]) => key !== name);
    const later = kept.findIndex(([key]) => (positions.get(key) ?? -1) > position);
    result = kept.toSpliced(later < 0 ? kept.length : later, 0, ...added);
  }
  return result;
}

/** Fills in one of the page's forms and presses its button. `method` overrides the form's own. */
export function submitForm(page: Page, options: FormOptions, method?: string): Submission {
  const forms = formsOf(page);
  const form = chooseForm(page, forms, options);
  const fields = forms.get(form) ?? [];
  const button = chooseButton(page, fields, options.button);
  const stated = (name: string): string => button?.attribs[`form${name}`] ?? form.attribs[name] ?? '';

  const accepted = form.attribs['accept-charset']?.split(/[\s,]+/).map(encodingNamed) ?? [];
  const encoding = outputEncoding(accepted.find(Boolean) ?? page.encoding);
  const own = entriesOf(fields, button, codecs().labelToName(encoding) ?? encoding);
  const entries = overlay(own, fields, options.form ?? {});

  const action = stated('action').trim();
  const url = action ? page.resolve(action) : page.url;
  if (!isWebUrl(url) || (method ?? stated('method')).toLowerCase() === 'dialog') {
    throw new SelectError(`${describe(form)} sends nothing to a web address by itself. Use fill() and click().`);
  }
  const enctype = stated('enctype').toLowerCase();
  const posts = method ? method.toLowerCase() !== 'get' : stated('method').toLowerCase() === 'post';
  if (!(posts && enctype === 'multipart/form-data') && entries.some(([, value]) => isUpload(value))) {
    throw new SelectError(`${describe(form)} is not a multipart POST form, so it would send only the file's name.`);
  }
  if (posts) return { form, url, post: formBody(entries, enctype, encoding) };
  return { form, url: Object.assign(new URL(url), { search: `?${urlEncoded(entries, encoding)}` }).href };
}

const isUpload = (value: FormEntry[1]): boolean => typeof value !== 'string' && value.filename !== '';
