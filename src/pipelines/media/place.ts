import { UsageError } from '../../core/errors.js';
import type { Store } from '../../core/output.js';
import { storePath } from '../../file-stores/paths.js';
import { MediaError } from './fetch.js';

/**
 * Where a file goes: what the user's `path` says, or else `context.defaultPath`. That function works on a page's
 * text, so a path that would leave the store costs the one file, and characters that some system refuses become `_`.
 */
export function mediaPath<Context extends { defaultPath: string }>(
  path: ((file: Context) => string) | undefined,
  context: Context,
): string {
  if (!path) return context.defaultPath;
  const given = path(context);
  if (typeof given !== 'string') throw new UsageError(`The path function returned ${typeof given}. Return text.`);
  try {
    return storePath(given.replace(/\p{Cc}/gu, '_'))
      .split('/')
      .map(portableName)
      .join('/');
  } catch (cause) {
    throw new MediaError('path', (cause as Error).message, { cause });
  }
}

function portableName(name: string): string {
  if (Buffer.byteLength(name) > 255) throw new UsageError(`The name ${name.slice(0, 40)}... is over 255 bytes long.`);
  return name.replace(/[<>:"|?*]|[. ]$/g, '_').replace(/^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))/i, '_');
}

/** Whether the store has this file, written less than `expires` milliseconds ago. */
export async function isFresh(store: Store, path: string, expires: number): Promise<boolean> {
  const info = expires > 0 ? await store.stat(path) : undefined;
  return info !== undefined && Date.now() - info.modified.getTime() < expires;
}
