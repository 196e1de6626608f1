type Headers = Record<string, string>;

/** Whether a value that a site gave can go back in a header. One with a control character would fail every request. */
export const isSendable = (value: string): boolean => !/[^\t -~\x80-\uffff]/.test(value);

/** NaN unless it is an HTTP date. `Date.parse` alone reads "0" as a year, and the zoneless form as local time. */
export function httpDate(text = ''): number {
  if (!/[a-z]{3}.*\d\d:\d\d/i.test(text)) return Number.NaN;
  return Date.parse(/ \d{4}$/.test(text) && !/GMT|UTC/.test(text) ? `${text} GMT` : text);
}

/** The headers that ask whether the response which had `headers` has changed, if it can be asked. */
export function conditionsFor({ etag, 'last-modified': modified }: Headers): Headers | undefined {
  const conditions: Headers = {};
  if (etag && isSendable(etag)) conditions['if-none-match'] = etag;
  if (modified && isSendable(modified)) conditions['if-modified-since'] = modified;
  return Object.keys(conditions).length > 0 ? conditions : undefined;
}
