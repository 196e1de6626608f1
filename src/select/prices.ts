import { cached, once } from './lazy.js';
import { localeNamed } from './locale.js';
import { decimalOf, NUMBER, type NumberOptions, plainNumbers, SCALE, valueAt } from './numbers.js';

export interface PriceOptions extends NumberOptions {
  /** For a price with no sign, or with one that several currencies share. */
  currency?: string;
}

export interface Price {
  amount: number;
  /** An ISO 4217 code. */
  currency?: string;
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
/** Signs of a hundredth, and the sign of the whole. */
const HUNDREDTHS: [RegExp, string][] = [
  [/^(?: ?¢|c\b| cents?\b)/, '$'],
  [/^(?:p| pence)\b/, '£'],
  [/^ ?(?:ct|Cent)\b/, '€'],
];
/** Words around an amount that is not what the customer pays, and before one that is. */
const NOT_PAID_BEFORE =
  /(?<!\p{L})(was|save|saving|rrp|msrp|uvp|statt|vorher|avant|antes|compare at|(list|old|original|previous) price|\+)[: ]*\S{0,3} ?$/iu;
const NOT_PAID_AFTER = /^\S{0,2}( \S{1,3})? (off|rabatt|discount|cashback)\b/i;
const PAID_BEFORE = /(?<!\p{L})(now|jetzt|(sale|current|our) price( is)?)( only)?[: ]*\S{0,3} ?$/iu;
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

const placesOf = cached((currency) =>
  /^[a-z]{3}$/i.test(currency)
    ? (new Intl.NumberFormat('en', { style: 'currency', currency }).resolvedOptions().maximumFractionDigits ?? 2)
    : 2,
);

/**
 * The mark that is a decimal point before three digits: `''` for neither, undefined where nothing tells. Few prices
 * have three decimals, and a page's `lang` is often a template's, so the currency's own country has to agree with it.
 */
function pointBeforeThree(mark: string, currency: string | undefined, locale = ''): string | undefined {
  const places = placesOf(currency ?? '');
  if (mark !== decimalOf(locale) || places === 0) return '';
  if (places === 3) return mark;
  if (!currency) return undefined;
  const region = currency === 'EUR' ? (/-(IE|MT)$/i.exec(locale)?.[1] ?? 'DE') : currency.slice(0, 2);
  const home = /^[a-z]{2}$/i.test(region) ? new Intl.Locale(`und-${region}`).maximize().baseName : '';
  if (mark !== decimalOf(home)) return '';
  return localeNamed(locale) ? mark : undefined;
}

/** A number in a price's text, with the text on either side up to the next number. */
interface Amount {
  found: RegExpExecArray;
  left: string;
  right: string;
  sign?: string;
  /** The sign of the whole, where the number counts hundredths. */
  hundredthsOf?: string;
}

function amountsIn(text: string): Amount[] {
  const { before, after } = signPatterns();
  const numbers = [...text.matchAll(NUMBER)];
  const endOf = (found?: RegExpExecArray): number => (found ? found.index + found[0].length : 0);
  let takenSign = false;
  return numbers.flatMap((found, at) => {
    const left = text.slice(endOf(numbers[at - 1]), found.index).slice(-40);
    const right = text.slice(endOf(found)).slice(0, 24);
    // In "40 € 25 €" the first sign is the first number's, and in "2 $5.00" or "$4 $5" the second's.
    const leading = takenSign && /^ ?\S{1,3} ?$/.test(left) ? undefined : before.exec(left)?.[1];
    const isNext = leading ? /^ ?\S{0,3}\p{Sc} ?\d/u.test(right) : /^ \p{Sc}\d/u.test(right);
    const trailing = isNext ? undefined : after.exec(right)?.[1];
    takenSign = trailing !== undefined && !leading;
    if (/^ ?%/.test(right)) return [];
    const sign = leading && trailing && SIGNS[leading]?.includes(trailing) ? trailing : (leading ?? trailing);
    const hundredthsOf = sign
      ? undefined
      : (HUNDREDTHS.find(([unit]) => unit.test(right))?.[1] ?? /¢$/.exec(left)?.[0].replace('¢', '$'));
    return [{ found, left, right, sign, hundredthsOf }];
  });
}

/** The amount that a customer pays, unless two could be it. A range gives its start. */
function paidAmount(all: Amount[]): Amount | undefined {
  const marked = [all.filter(({ sign }) => sign), all.filter(({ hundredthsOf }) => hundredthsOf)];
  const amounts = marked.find(({ length }) => length > 0) ?? all;
  const paid = amounts.filter(({ left, right }) => !NOT_PAID_BEFORE.test(left) && !NOT_PAID_AFTER.test(right));
  // A lone amount was selected for itself, as an old price may be.
  if (amounts.length === 1) return amounts[0];
  const [first, second] = paid;
  const named = paid.find(({ left }) => PAID_BEFORE.test(left));
  if (named || !first || !second || first.found[0] === second.found[0]) return named ?? first;
  if (amounts === all && !first.sign) return /^ ?([-–—]|to|bis) ?$/.test(second.left) ? first : undefined;
  const follows = all.indexOf(second) === all.indexOf(first) + 1;
  const between = second.left.replace(first.sign ?? '', '').trim();
  return follows && first.sign === second.sign && between === '' ? undefined : first;
}

/** The price in `text`, or none where it could be read in two ways. */
export function parsePrice(text: string, options: PriceOptions = {}): Price | undefined {
  const plain = plainNumbers(text)
    .trim()
    .replace(/\b(US|CA?|AU?|NZ|HK|NT|MX) \$/g, '$1$$')
    // After a sign an "m" cannot be metres.
    .replace(/(?<=\p{Sc}[\d.,]{1,9})m(?![\p{L}\d])/u, 'M')
    .replace(/(\d)€(\d\d)\b(?![.,]\d| ?€)|^(\d+) ?€ ?(\d\d)$/, '$1$3,$2$4 €')
    // Cents that stood in an element of their own.
    .replace(/^(\P{N}{0,4}\d[\d .,]{0,12}?)(?: ([.,]) ?|([.,]) )(\d\d)(?!\d|[.,]\d)/u, '$1$2$3$4');
  if (FREE.test(plain)) return { amount: 0, ...(options.currency && { currency: options.currency }) };
  const paid = paidAmount(amountsIn(plain));
  // "249 90 zł" has lost its mark, or starts with a quantity.
  if (!paid || /^\d+ \d\d$/.test(plain.slice(0, paid.found.index + paid.found[0].length))) return undefined;
  const { found, hundredthsOf, sign = hundredthsOf } = paid;
  const currency =
    hundredthsOf && options.currency ? options.currency : sign ? currencyOf(sign, options) : options.currency;
  const mark = /^[1-9]\d{0,2}([.,])\d{3}$/.exec(found[0])?.[1];
  const isScaled = SCALE.test(paid.right);
  const decimal =
    options.decimal ??
    (!mark || isScaled ? decimalOf(options.locale ?? '') : pointBeforeThree(mark, currency, options.locale));
  const value = decimal === undefined ? undefined : valueAt(found, decimal);
  if (value === undefined) return undefined;
  return { amount: hundredthsOf ? Number((value / 100).toPrecision(15)) : value, ...(currency && { currency }) };
}
