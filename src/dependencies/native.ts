import { SetupError, toError } from '../core/errors.js';
import { requirePackage } from '../select/require-package.js';

/** The packages with native code, by the names that users know. */
export const NATIVE_PARTS = { libsql: 'SQLite', sharp: 'sharp', 'onnxruntime-node': 'ONNX Runtime' } as const;
export type NativePackage = keyof typeof NATIVE_PARTS;

export interface Machine {
  platform: string;
  arch: string;
}

/** Loads a package with native code, or says in a line why it cannot be loaded here. */
export function requireNative<Module>(name: NativePackage): Module {
  try {
    return requirePackage(name);
  } catch (cause) {
    throw new SetupError(explainNative(name, toError(cause).message, process), { cause });
  }
}

export function explainNative(name: NativePackage, said: string, { platform, arch }: Machine): string {
  const cannot = `${NATIVE_PARTS[name]} cannot load on this machine (${platform} ${arch}):`;
  if (name === 'libsql' && platform === 'win32' && arch === 'arm64') {
    return `${cannot} libsql has no build for it. Install the x64 build of Node, which Windows runs too.`;
  }
  if (platform === 'win32' && /specified module could not be found|\.dll\b|DLOPEN_FAILED/i.test(said)) {
    return `${cannot} a library is missing. Install the Visual C++ runtime: winget install Microsoft.VCRedist.2015+.${arch}`;
  }
  if (/ld-linux|Error relocating|GLIBC/.test(said)) {
    return `${cannot} it needs a recent glibc, which Alpine and old systems lack. Use an image such as node:22-bookworm-slim.`;
  }
  const line = said.trim().split('\n', 1)[0]?.replace(/\.$/, '');
  return `${cannot} ${line}. Install render-crawl again on this machine, without --omit=optional.`;
}
