/** Whether a key says nothing of its item, as when a selector matched nothing. A list is empty if all its parts are. */
export function isEmptyKey(key: unknown): boolean {
  if (Array.isArray(key)) return key.every(isEmptyKey);
  return typeof key === 'string' ? key.trim() === '' : key === undefined || key === null || Number.isNaN(key);
}
