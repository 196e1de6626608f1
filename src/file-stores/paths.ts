import { redactUrl, UsageError } from '../core/errors.js';
import { show } from '../core/validate.js';

/** Gives a path inside a store in its one spelling, or throws if it could name anything outside the store. */
export function storePath(path: string): string {
  const parts = typeof path === 'string' ? path.split(/[\\/]/).filter((part) => part !== '' && part !== '.') : [];
  // Windows drops trailing dots and spaces, so ".. " climbs too. A line break would end an FTP command.
  if (parts.length === 0 || /^[\\/]|^[.\\/]*[a-z]:|\p{Cc}/iu.test(path) || parts.some((part) => /^[. ]+$/.test(part))) {
    throw new UsageError(
      `${show(path)} is not a path inside the store. Give a relative path with no ".." and no control characters.`,
    );
  }
  // Text that was cut to a length can end in half a character, which the S3 client cannot encode.
  return parts.join('/').replace(/\p{Cs}/gu, '\ufffd');
}

/** A folder inside a store, as `''` for the whole store or with a closing slash. */
export const folderPath = (prefix: string): string => (/^\.?\/?$/.test(prefix) ? '' : `${storePath(prefix)}/`);

/** The scheme of a location, in lower case; none for a path on disk. */
export const schemeOf = (location: string): string | undefined =>
  /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();

export interface Remote {
  host: string;
  port?: number;
  user?: string;
  password?: string;
  /** With no slash at either end. */
  path: string;
  /** For messages: it holds no password. */
  shown: string;
}

/** Reads `scheme://user:password@host:port/path`. Unlike in a web URL, `?` and `#` are part of the path. */
export function parseRemote(location: string): Remote {
  const [, scheme, user, password, host, port, path = ''] =
    /^(\w+):\/\/(?:([^:/]*)(?::([^/]*))?@)?(\[[\da-f:]+\]|[^:/@]+)(?::(\d+))?(\/.*)?$/is.exec(location) ?? [];
  if (!host) {
    throw new UsageError(
      `${location.replace(/\/\/.*@/s, '//***@')} is not scheme://user:password@host/path. ` +
        'Write a slash in a password as %2F.',
    );
  }
  return {
    host: host.replace(/^\[|\]$/g, ''),
    port: port ? Number(port) : undefined,
    user: user && percentDecoded(user),
    password: password && percentDecoded(password),
    path: percentDecoded(path).replace(/^\/+|\/+$/g, ''),
    shown: `${scheme}://${host}${port ? `:${port}` : ''}${path}`,
  };
}

/** A location for messages: it holds no password. */
export const shownLocation = (location: string): string =>
  /^(s3|ftps?)$/.test(schemeOf(location) ?? '') ? parseRemote(location).shown : redactUrl(location);

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
