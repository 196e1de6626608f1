import { cached, once } from './lazy.js';
import { localeNamed, plainDigits } from './locale.js';

export interface NumberOptions {
  /** Settles `1,234` and `1.234`. */
  decimal?: '.' | ',';
  /** Such as `de-CH`. The default is the page's `lang`. */
  locale?: string;
}

export interface PriceOptions extends NumberOptions {
  /** For a price with no sign, or with one that several currencies share. */
  currency?: string;
}

export interface Price {
  amount: number;
  /** An ISO 4217 code. */
  currency?: string;
}

const NUMBER = /\d{1,3}(?:[ '’]\d{3})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,]\d+)*|(?<![\p{L}\d.])\.\d+/gu;
const SCALE = /^(?:[kKMB]|bn| ?(?:[Tt]housand|[Mm]illion(?:s|en)?|[Bb]illion|Mio|Mrd))(?![\p{L}\d])/u;
const POWERS: Record<string, number> = {
  ...{ k: 3, thousand: 3, m: 6, million: 6, millions: 6, millionen: 6, mio: 6 },
  ...{ b: 9, bn: 9, billion: 9, mrd: 9 },
};
/** Chinese and Japanese count in ten thousands: `1.5万`, `1万2800`, `1億2,000万`. */
const MYRIADS =
  /(?<![\d.,])(?=[\d.,]+ ?[万萬亿億])(?:(\d[\d,]*(?:\.\d+)?) ?[亿億])?(?:(\d[\d,]*(?:\.\d+)?) ?[万萬](\d,?\d{3}|\d{3})?)?/gu;

function plainNumbers(text: string): string {
  const scaled = (digits = '0', power = 0): number => Number(`${digits.replaceAll(',', '')}e${power}`);
  return plainDigits(text).replace(MYRIADS, (all, hundredMillions, tenThousands, ones) =>
    all ? String(scaled(hundredMillions, 8) + scaled(tenThousands, 4) + scaled(ones)) : all,
  );
}

const decimalOf = cached((tag) => ((1.5).toLocaleString(localeNamed(tag) ?? 'en').includes(',') ? ',' : '.'));

/** `decimal` is asked only where the digits do not tell: one mark, with three digits after it. */
function valueAt(found: RegExpExecArray, decimal: string): number | undefined {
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

/** A sign's currencies. Where there are several, the page's region picks, and the first is the default. */
const SIGNS: Record<string, string> = {
  ...{ US$: 'USD', CA$: 'CAD', C$: 'CAD', AU$: 'AUD', A$: 'AUD', NZ$: 'NZD', HK$: 'HKD', NT$: 'TWD', MX$: 'MXN' },
  ...{
    R$: 'BRL',
    CDN$: 'CAD',
    'CN¥': 'CNY',
    S$: 'SGD',
    $: 'USD CAD AUD NZD MXN ARS CLP COP SGD HKD TWD',
    '¥': 'JPY CNY',
    円: 'JPY',
    元: 'CNY TWD',
  },
  ...{ '€': 'EUR', Euro: 'EUR', euros: 'EUR', '£': 'GBP', '₹': 'INR', Rs: 'INR PKR LKR', '₽': 'RUB', руб: 'RUB' },
  ...{ '₩': 'KRW', 원: 'KRW', '₺': 'TRY', TL: 'TRY', '₴': 'UAH', грн: 'UAH', '₪': 'ILS', '₫': 'VND', '฿': 'THB' },
  ...{ '₱': 'PHP', '₦': 'NGN', zł: 'PLN', Kč: 'CZK', Ft: 'HUF', lei: 'RON', Rp: 'IDR', RM: 'MYR', Fr: 'CHF' },
  kr: 'SEK NOK DKK ISK',
};
const IN_THOUSANDTHS = new Set(['BHD', 'IQD', 'JOD', 'KWD', 'LYD', 'OMR', 'TND']);
const FREE = /^(free|gratis|gratuit|kostenlos|grátis|無料|免费|бесплатно)[.!]?$/i;

const signPatterns = once(() => {
  const signs = [...Object.keys(SIGNS), ...Intl.supportedValuesOf('currency')].join('|').replaceAll('$', '\\$');
  const letter = '[\\p{Script=Latin}\\p{Script=Cyrillic}]';
  return {
    before: new RegExp(`(?:(?<!${letter})|(?=\\p{Sc}))(${signs})(?: ?[$¥])?\\.? ?-?$`, 'u'),
    after: new RegExp(`^(?:[.,:]?[-–]{1,2}|${SCALE.source.slice(1)}\\.?)? ?(${signs})(?!${letter})`, 'u'),
  };
});

function currencyOf(sign: string, { currency, locale = '' }: PriceOptions): string {
  const codes = (SIGNS[sign] ?? sign).split(' ');
  if (codes.length > 1 && currency) return currency;
  // The first two letters of a currency's code are its country's.
  const region = localeNamed(locale)?.maximize().region;
  return codes.find((code) => code.slice(0, 2) === region) ?? (codes[0] as string);
}

/** The first amount that has a currency beside it, or else the first that is not a percentage. */
export function parsePrice(text: string, options: PriceOptions = {}): Price | undefined {
  const plain = plainNumbers(text)
    .trim()
    .replace(/\b(US|CA?|AU?|NZ|HK|NT|MX) \$/g, '$1$$')
    // After a sign an "m" cannot be metres.
    .replace(/(?<=\p{Sc}[\d.,]{1,9})m(?![\p{L}\d])/u, 'M')
    .replace(/(\d)€(\d\d)\b/, '$1,$2 €');
  const { before, after } = signPatterns();
  const amounts = [...plain.matchAll(NUMBER)].flatMap((found) => {
    const left = plain.slice(Math.max(0, found.index - 10), found.index);
    const right = plain.slice(found.index + found[0].length).slice(0, 16);
    if (/^ ?%/.test(right)) return [];
    // In "2 $5.00" the sign belongs to the second number.
    const trailing = /^ \p{Sc}\d/u.test(right) ? undefined : after.exec(right)?.[1];
    const leading = before.exec(left)?.[1];
    return [
      { found, sign: leading && trailing && SIGNS[leading]?.includes(trailing) ? trailing : (leading ?? trailing) },
    ];
  });
  const { found, sign } = amounts.find((amount) => amount.sign) ?? amounts[0] ?? {};
  const currency = sign ? currencyOf(sign, options) : options.currency;
  // Money has two decimals at most, so three digits after a mark are thousands.
  const decimal = options.decimal ?? (IN_THOUSANDTHS.has(currency ?? '') ? decimalOf(options.locale ?? '') : '');
  const amount = found ? valueAt(found, decimal) : FREE.test(plain) ? 0 : undefined;
  return amount === undefined ? undefined : { amount, ...(currency && { currency }) };
}

/** Puts back the mark that `$12<sup>99</sup>` leaves out. `pieces` are the text nodes that `text` was made of. */
export function withCentsMarked(text: string, pieces: readonly string[]): string {
  for (const [at, piece] of pieces.entries()) {
    const cents = /^(\d\d)\s*\p{Sc}?\s*$/u.exec(piece)?.[1];
    const whole = cents && /(?<![\d.,])\d+(?:[.,]\d{3})*$/.exec(pieces[at - 1]?.slice(-40) ?? '')?.[0];
    if (whole) return text.replace(whole + cents, whole + (whole.includes('.') ? ',' : '.') + cents);
  }
  return text;
}
