import { quote, SelectError } from './errors.js';
import { cached } from './lazy.js';
import { localeNamed, plainDigits } from './locale.js';
import { type Day, instant, plainTime, TIME, withTime } from './times.js';

export interface DateOptions {
  /** Settles `01/02/2024`. */
  order?: 'dmy' | 'mdy' | 'ymd';
  /** Such as `en-GB`. The default is the page's `lang`. */
  locale?: string;
  /** What "3 days ago" is counted from. */
  now?: Date;
}

/** Month names in these languages are read whatever the page says that it is in. */
const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'pl', 'ru', 'tr'];
const SECONDS = { second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800, month: 0, year: 0 };
type Unit = keyof typeof SECONDS;
/** Thai years count from 543 BC. */
const BUDDHIST_ERA = 543;

const fold = (text: string): string => text.toLowerCase().normalize('NFD').replace(/\p{M}/gu, '');

const monthsIn = cached((language) => {
  const names = new Map([['sept', 9]]);
  for (const month of ['long', 'short'] as const) {
    // Some languages decline the month after a day.
    for (const day of ['numeric', undefined] as const) {
      const format = new Intl.DateTimeFormat(language, { month, day, timeZone: 'UTC', calendar: 'gregory' });
      for (let index = 0; index < 12; index++) {
        const name = format.formatToParts(Date.UTC(2024, index, 15)).find(({ type }) => type === 'month')?.value;
        if (name) names.set(fold(name).replace('.', ''), index + 1);
      }
    }
  }
  return names;
});

/** English with no region, which many sites claim, says nothing of the order. */
const orderIn = cached((tag): string => {
  const locale = localeNamed(tag);
  if (!locale || (locale.language === 'en' && !locale.region)) return '';
  const parts = new Intl.DateTimeFormat(locale).formatToParts(0);
  return parts.flatMap(({ type }) => (/^(day|month|year)$/.test(type) ? type[0] : [])).join('');
});

const fullYear = (digits: string): number => +digits + (digits.length > 2 ? 0 : +digits < 70 ? 2000 : 1900);

function numericDay(text: string, { order, locale = '' }: DateOptions): Day | undefined {
  const yearFirst =
    /(?<!\d)(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)(?!\d)/u.exec(text.normalize('NFC')) ??
    /^ ?((?:19|20)\d\d)(\d\d)(\d\d) ?$/.exec(text);
  if (yearFirst) return yearFirst.slice(1).map(Number) as Day;
  const monthOnly = /^(\d{4})(?:-(\d\d)| ?[年년] ?(\d\d?) ?[月월])$/u.exec(text.normalize('NFC'));
  if (monthOnly) return [Number(monthOnly[1]), Number(monthOnly[2] ?? monthOnly[3])];
  const found = /(?<![\d.])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)/.exec(text);
  if (!found) return undefined;
  const [written, first = '', mark, second = '', third = ''] = found;
  const stated = order ?? orderIn(locale);
  if (stated === 'ymd' && third.length <= 2) return [fullYear(first), +second, +third];
  if (third.length === 1) return undefined;
  const evident = +first > 12 || +first === +second ? 'dmy' : +second > 12 ? 'mdy' : undefined;
  const chosen = evident ?? order ?? (mark === '.' ? 'dmy' : stated);
  if (chosen === 'dmy') return [fullYear(third), +second, +first];
  if (chosen === 'mdy') return [fullYear(third), +first, +second];
  throw new SelectError(`${quote(written)} may have the day or the month first. Give order: 'dmy' or 'mdy'.`);
}

/** A span of days is its first. A bullet stays, so that a count after it is not taken for a part of the date. */
function wordsOf(text: string): string[] {
  return (
    text
      .replace(/(?<=\d)(st|nd|rd|th|er|o)\b|\b(of|del?)\b/g, ' ')
      .replace(/(?<![\d-])(\d\d?)[ .]*[-–] *\d\d?(?=[,. ]+(\p{L}{3}|\d{4}))/u, '$1')
      .replace(/['’](\d\d)\b/, (_all, year) => ` ${fullYear(year)}`)
      .match(/\p{L}+|\d+|[·•|]/gu) ?? []
  );
}

function namedDay(text: string, languages: string[], now: Date): Day | undefined {
  const words = wordsOf(text);
  const isShortYear = (word = ''): boolean => /^\d\d$/.test(word);
  const isDay = (word = ''): boolean => /^\d\d?$/.test(word);
  const isYear = (word = ''): boolean => /^\d{4}$/.test(word);
  const monthOf = (word: string): number | undefined => {
    const language = /^\p{L}/u.test(word) && languages.find((one) => monthsIn(one).has(word));
    return language ? monthsIn(language).get(word) : undefined;
  };
  let partial: Day | undefined;
  // The first whole date wins. Failing one, the last part of one: the Spanish weekday "mar." looks like a month.
  for (const [at, word] of words.entries()) {
    const [before = '', next = '', last = ''] = [words[at - 1], words[at + 1], words[at + 2]];
    const month = (isDay(before) || isDay(next) || isYear(next)) && monthOf(word);
    if (!month) continue;
    if (isDay(next) && isYear(last)) return [+last, month, +next];
    if (isDay(before) && (isYear(next) || isShortYear(next))) return [fullYear(next), month, +before];
    if (isYear(before) && isDay(next)) return [+before, month, +next];
    if (isDay(next) && isShortYear(last) && at + 3 === words.length) return [fullYear(last), month, +next];
    partial = isYear(next) ? [+next, month] : [now.getUTCFullYear(), month, isDay(before) ? +before : +next];
  }
  return partial;
}

const relativeFormats = cached((language) =>
  (['long', 'short', 'narrow'] as const).flatMap((style) =>
    (['always', 'auto'] as const).map((numeric) => new Intl.RelativeTimeFormat(language, { style, numeric })),
  ),
);

/** Finds the phrase by writing each candidate as the language would: "3 days ago", "vor 3 Tagen", "yesterday". */
function relative(text: string, languages: string[], now: Date): string | undefined {
  const squeeze = (phrase: string): string =>
    ` ${fold(phrase)
      .match(/\p{L}+|\d+/gu)
      ?.join(' ')} `;
  const said = squeeze(text.replace(/\b(an?|one) (?=\w+ ago)/, '1 ').replace(/\b(min|hr|sec)s\b/, '$1'));
  const count = Number(/\d{1,3}/.exec(said)?.[0] ?? 1);
  let best = { length: 0, amount: 0, unit: 'day' as Unit };
  for (const format of languages.flatMap(relativeFormats)) {
    for (const unit of Object.keys(SECONDS) as Unit[]) {
      for (const amount of unit === 'day' ? [-count, count, -2, -1, 0, 1] : [-count, count]) {
        const phrase = squeeze(format.format(amount, unit));
        if (phrase.length > best.length && said.includes(phrase)) best = { length: phrase.length, amount, unit };
      }
    }
  }
  const { length, amount, unit } = best;
  if (length === 0) return said === ' just now ' ? instant(now) : undefined;
  const then = new Date(now.getTime() + amount * SECONDS[unit] * 1000);
  if (unit === 'month' || unit === 'year') {
    then.setUTCMonth(then.getUTCMonth() + amount * (unit === 'year' ? 12 : 1));
    // A month before 31 March is the end of February, not 2 March.
    if (then.getUTCDate() !== now.getUTCDate()) then.setUTCDate(0);
  }
  return /second|minute|hour/.test(unit) ? instant(then) : instant(then).slice(0, 10);
}

/**
 * The date in `text` as ISO 8601: `2024-03-05`; `2024-03-05T14:30:00` with a time; in UTC, with `Z`, where the zone
 * is known. Throws where day and month cannot be told apart.
 */
export function parseDate(text: string, options: DateOptions = {}): string | undefined {
  const plain = plainTime(fold(plainDigits(text))).trim();
  if (plain === '') return undefined;
  if (/^1\d{9}(\d{3})?$/.test(plain)) return instant(new Date(Number(plain.padEnd(13, '0'))));
  const { now = new Date(), locale = '' } = options;
  const language = localeNamed(locale)?.language ?? 'en';
  const time = TIME.exec(plain);
  const rest = time ? plain.replace(time[0], ' ') : plain;
  const day = numericDay(rest, options) ?? namedDay(rest, [language, ...LANGUAGES], now);
  if (day && language === 'th' && day[0] > 2400) day[0] -= BUDDHIST_ERA;
  if (day) return withTime(day, time);
  const then = relative(rest, [...new Set([language, 'en'])], now);
  return then?.length === 10 ? withTime(then.split('-').map(Number) as Day, time) : then;
}
