export type Day = [year: number, month: number, day?: number];

const ZONES: Record<string, number> = {
  ...{ z: 0, ut: 0, utc: 0, gmt: 0, bst: 1, cet: 1, cest: 2, mez: 1, mesz: 2, eet: 2, eest: 3, jst: 9 },
  ...{ est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 },
};
/** A time of day with its zone, in text that is in lower case. */
export const TIME = new RegExp(
  String.raw`(?<![\d:])(?:(?<=\d)t)?(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m\b)) ?(?:([ap])\.?m\b\.?)?` +
    String.raw` ?(${Object.keys(ZONES).join('|')})?(?![a-z])(?:([+-])(\d\d?):?(\d\d)?(?![\d:]))?`,
);

/** "2:00-4:00 pm" and "10am-4pm": the start, its own half of the day, the end's hour, and the end's half. */
const TIME_SPAN =
  /(?<![\d:])(\d\d?)(?:(:\d\d) ?([ap]\.?m\.?)?| ?([ap]\.?m\.?)) ?[-–] ?(\d\d?)(?::\d\d)? ?([ap])\.?m\b\.?/;
/** Chinese, Japanese and Korean put the half of the day first. */
const HALF_FIRST = /(?:(上午|凌晨|午前|오전)|下午|晚上|午後|오후) ?(\d\d?:\d\d(?::\d\d)?)/u;

export const instant = (date: Date): string => `${date.toISOString().slice(0, 19)}Z`;

/** A day and a match of `TIME` as ISO 8601. Undefined where there is no such day. */
export function withTime([year, month, day]: Day, time: RegExpExecArray | null): string | undefined {
  const date = new Date(Date.UTC(year, month - 1, day ?? 1));
  if (date.getUTCMonth() !== month - 1 || date.getUTCFullYear() !== year) return undefined;
  if (day === undefined) return instant(date).slice(0, 7);
  // "10:00-12:00" is a span of time, not a time and its offset.
  const parts = /^\d+:\d\d ?-\d+(:\d\d)$/.test(time?.[0] ?? '') ? time?.slice(0, 3) : time;
  const [, hour = 99, minute = 0, second = 0, half, zone, sign, zoneHours = 0, zoneMinutes = 0] = parts ?? [];
  if (+hour > 24 || +minute > 59 || +second > 60) return instant(date).slice(0, 10);
  const offset = (ZONES[zone ?? ''] ?? 0) * 60 + (sign === '-' ? -1 : 1) * (+zoneHours * 60 + +zoneMinutes);
  date.setUTCHours(half ? (+hour % 12) + (half === 'p' ? 12 : 0) : +hour, +minute - offset, +second);
  return zone || sign ? instant(date) : instant(date).slice(0, 19);
}

/** Puts a time with a half of the day as `TIME` reads it: "2:30pm". A span of time is its start. */
export function plainTime(text: string): string {
  return text
    .normalize('NFC')
    .replace(HALF_FIRST, (_all, morning, clock) => ` ${clock}${morning ? 'am' : 'pm'}`)
    .normalize('NFD')
    .replace(TIME_SPAN, (_all, hour, minutes = '', afterMinutes, afterHour, endHour, endHalf) => {
      const crossesNoon = +hour % 12 > +endHour % 12;
      return hour + minutes + (afterMinutes ?? afterHour ?? ((endHalf === 'p') === crossesNoon ? 'am' : 'pm'));
    });
}
