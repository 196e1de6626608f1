import { FatalError, toError, UsageError } from '../core/errors.js';

const fixes: [RegExp, string][] = [
  [/^(ENOSPC|EDQUOT|EFBIG|SQLITE_FULL|452|552)$/, 'Make room, then run it again.'],
  [/^(EACCES|EPERM|EROFS|SQLITE_READONLY|SQLITE_CANTOPEN)$/, 'Choose a place that this user may write to.'],
  [/^(EISDIR|ENOTDIR|EEXIST)$/, 'A file stands where a folder is needed, or the reverse. Choose another path.'],
  [/^(EBUSY|SQLITE_BUSY)$/, 'Close the program that has it open.'],
  [
    /^(ECONN|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|EHOSTUNREACH|TimeoutError)/,
    'Check that the server is running and in reach.',
  ],
  [/^NoSuchBucket$/, 'Create the bucket, or mend its name.'],
  [/Credentials/, 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.'],
  [
    /AccessKey|Signature/,
    'Mend the key in the URL, or else in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or the profile.',
  ],
  [/^(ENAMETOOLONG|KeyTooLongError)$/, 'Choose a shorter name.'],
  [/^AccessDenied$/, 'The key needs s3:ListBucket, s3:GetObject, s3:PutObject and s3:DeleteObject.'],
  [/^530$/, 'Check the user and password in the URL.'],
];

export const codeOf = (error: unknown): string =>
  String((error as NodeJS.ErrnoException | undefined)?.code ?? toError(error).name);

/** What went wrong with a place for files, and what to do about it. `what` reads as "write items.csv". */
export function explainFault(what: string, thrown: unknown, platform: string = process.platform): string {
  const code = codeOf(thrown);
  // Windows has the same codes for a file that is in use as for one that is forbidden.
  const mayBeOpen = platform === 'win32' && /^(EPERM|EACCES)$/.test(code);
  const fix = mayBeOpen
    ? 'Close the program that has it open, such as a spreadsheet. If none has, choose a place that this user may write to.'
    : (fixes.find(([pattern]) => pattern.test(code))?.[1] ?? 'Check the place, then run it again.');
  return `Cannot ${what}: ${(toError(thrown).message || code).replace(/[.\s]+$/, '')}. ${fix}`;
}

/** A fault that is not already one of ours becomes a `FatalError` with the fix. */
export function asFatal(what: string, cause: unknown): Error {
  if (cause instanceof FatalError || cause instanceof UsageError) return cause;
  return new FatalError(explainFault(what, cause), { cause });
}

/** For `catch`: a missing file gives `undefined`, and any other fault goes on. */
export function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
  return undefined;
}
