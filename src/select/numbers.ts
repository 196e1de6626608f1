import { cached } from './lazy.js';
import { localeNamed, plainDigits } from './locale.js';

export interface NumberOptions {
  /** Settles `1,234` and `1.234`. */
  decimal?: '.' | ',';
  /** Such as `de-CH`. The default is the page's `lang`. */
  locale?: string;
}

export const NUMBER = /\d{1,3}(?:[ '’]\d{3})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,]\d+)*|(?<![\p{L}\d.])\.\d+/gu;
export const SCALE =
  /^(?:[kKMB]|bn| ?(?:[Tt]housand|[Mm]illion(?:s|en)?|[Bb]illion|Mio|Mrd|[Ll]akhs?|[Cc]rores?|Cr|tys|mln|тыс|млн|млрд))(?![\p{L}\d])/u;
const POWERS: Record<string, number> = {
  ...{ k: 3, thousand: 3, m: 6, million: 6, millions: 6, millionen: 6, mio: 6 },
  ...{ b: 9, bn: 9, billion: 9, mrd: 9 },
  ...{ lakh: 5, lakhs: 5, cr: 7, crore: 7, crores: 7, tys: 3, mln: 6, тыс: 3, млн: 6, млрд: 9 },
};
/** Chinese and Japanese count in ten thousands: `1.5万`, `1万2800`, `1億2,000万`. */
const MYRIADS =
  /(?<![\d.,])(?=[\d.,]+ ?[万萬亿億])(?:(\d[\d,]*(?:\.\d+)?) ?[亿億])?(?:(\d[\d,]*(?:\.\d+)?) ?[万萬](\d,?\d{3}|\d{3})?)?/gu;

export function plainNumbers(text: string): string {
  const scaled = (digits = '0', power = 0): number => Number(`${digits.replaceAll(',', '')}e${power}`);
  return plainDigits(text).replace(MYRIADS, (all, hundredMillions, tenThousands, ones) =>
    all ? String(scaled(hundredMillions, 8) + scaled(tenThousands, 4) + scaled(ones)) : all,
  );
}

export const decimalOf = cached((tag) => ((1.5).toLocaleString(localeNamed(tag) ?? 'en').includes(',') ? ',' : '.'));

/** `decimal` is asked only where the digits do not tell: one mark, with three digits after it. */
export function valueAt(found: RegExpExecArray, decimal: string): number | undefined {
  const [written] = found;
  const marks = written.match(/[.,]/g) ?? [];
  const last = marks.at(-1) ?? '';
  let point = last;
  if (marks.length > 1 && marks.at(-2) === last) point = '';
  else if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(written) && last !== decimal) point = '';
  const cut = point ? written.lastIndexOf(point) : written.length;
  const whole = written.slice(0, cut);
  // A version or a date is not a number.
  if (/[.,]/.test(whole) && !/^\d{1,3}([.,]\d{2,3})*[.,]\d{3}$/.test(whole)) return undefined;
  const after = found.input.slice(found.index + written.length);
  const scale = SCALE.exec(after)?.[0].trim().toLowerCase() ?? '';
  const power = /^e([+-]?\d{1,3})\b/i.exec(after)?.[1] ?? POWERS[scale] ?? 0;
  const value = Number(`${whole.replace(/\D/g, '') || 0}.${written.slice(cut + 1) || 0}e${power}`);
  const negative = /(^|[\s(:\p{Sc}])[-–]\p{Sc}?$/u.test(found.input.slice(0, found.index));
  return Number.isFinite(value) ? (negative && value ? -value : value) : undefined;
}

/** The first number in `text`, as sites write them: `1,234.5`, `1 234,5`, `1'234`, `1,23,456`, `1.2k`. */
export function parseNumber(text: string, { decimal, locale = '' }: NumberOptions = {}): number | undefined {
  const [found] = plainNumbers(text).matchAll(NUMBER);
  return found && valueAt(found, decimal ?? decimalOf(locale));
}
