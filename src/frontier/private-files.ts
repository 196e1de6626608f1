import { chmodSync, mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

/** Makes a folder that only its owner can enter. The folders above it, and one that exists, are as usual. */
export function makePrivateFolder(folder: string): void {
  mkdirSync(dirname(resolve(folder)), { recursive: true });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
}

/** Takes all rights to a file or folder from other accounts. */
export function keepPrivate(path: string, kind: 'file' | 'folder'): void {
  try {
    chmodSync(path, kind === 'file' ? 0o600 : 0o700);
  } catch {
    // It is not there, or its file system has no such rights.
  }
}
