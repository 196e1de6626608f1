import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { redactUrl, toError, UsageError } from '../core/errors.js';
import { fetchByProxy } from '../network/fetch.js';
import { cachePath, packagePath } from '../util/package.js';
import { writeWhole } from '../util/write-whole.js';

/** A file that the package needs but does not ship. */
export interface Asset {
  file: string;
  url: string;
  sha256: string;
}

export interface Progress {
  file: string;
  received: number;
  /** Absent when the server does not say. */
  total?: number;
}

export interface AssetOptions {
  onProgress?: (progress: Progress) => void;
  /** For the whole download. */
  timeout?: number;
  /** Forbids the download. Default: whether `RENDER_CRAWL_OFFLINE` is set. */
  offline?: boolean;
  /** The setting `proxy`. */
  proxy?: string;
}

const MAX_BYTES = 64 * 2 ** 20;
const TRIES = 3;
const RETRY_DELAY = 500;

/** The first copy of `asset` on this machine that has the right checksum, and the copies before it that do not. */
export async function localAsset(asset: Asset): Promise<{ path?: string; damaged: string[] }> {
  const named = process.env.RENDER_CRAWL_ASSETS;
  const folders = [...(named ? [resolve(named)] : []), packagePath('models'), resolve('models'), cachePath('assets')];
  const damaged: string[] = [];
  for (const path of new Set(folders.map((folder) => join(folder, asset.file)))) {
    if (!existsSync(path)) continue;
    if ((await fileChecksum(path).catch(() => '')) === asset.sha256) return { path, damaged };
    damaged.push(path);
  }
  return { damaged };
}

/** The path of a checked copy of `asset`, downloaded if need be. The `UsageError` says where to put which file. */
export async function findAsset(asset: Asset, options: AssetOptions = {}): Promise<string> {
  const { path, damaged } = await localAsset(asset);
  if (path) return path;
  const target = cachePath('assets', asset.file);
  try {
    const offline = options.offline ?? !/^(0|false|)$/i.test(process.env.RENDER_CRAWL_OFFLINE ?? '');
    if (offline) throw new Error('RENDER_CRAWL_OFFLINE forbids downloads');
    await writeWhole(target, await download(asset, options));
    return target;
  } catch (thrown) {
    const { message, cause } = toError(thrown);
    const lines = [
      `Could not get ${asset.file}: ${redactUrl((cause instanceof Error && cause.message) || message)}.`,
      ...damaged.map((copy) => `${copy} is damaged or another file: its SHA-256 is not ${asset.sha256}.`),
      `Download ${redactUrl(asset.url)}`,
      `and save it as ${target}`,
      'or in a folder that RENDER_CRAWL_ASSETS names.',
    ];
    throw new UsageError(lines.join('\n  '), { cause: thrown });
  }
}

/** An answer that another try would get again. */
class Refusal extends Error {}

async function download(asset: Asset, options: AssetOptions): Promise<Buffer> {
  const signal = AbortSignal.timeout(options.timeout ?? 300_000);
  for (let tries = 1; ; tries++) {
    try {
      return await downloadOnce(asset, options, signal);
    } catch (error) {
      if (tries === TRIES || signal.aborted || error instanceof Refusal) throw error;
      await sleep(RETRY_DELAY * tries);
    }
  }
}

function downloadOnce({ file, url, sha256 }: Asset, options: AssetOptions, signal: AbortSignal): Promise<Buffer> {
  return fetchByProxy(url, { signal, proxy: options.proxy }, async ({ ok, status, headers, body }) => {
    const mayPass = status >= 500 || status === 429 || status === 408;
    if (!ok || !body) throw new (mayPass ? Error : Refusal)(`the server answered ${status}`);
    const total = Number(headers.get('content-length')) || undefined;
    const chunks: Uint8Array[] = [];
    let received = 0;
    for await (const chunk of body) {
      received += chunk.length;
      if (received > MAX_BYTES) throw new Refusal(`the server sent more than ${MAX_BYTES / 2 ** 20} MiB`);
      chunks.push(chunk);
      options.onProgress?.({ file, received, total });
    }
    const bytes = Buffer.concat(chunks);
    if (checksum(bytes) !== sha256) throw new Error(`the download's SHA-256 is ${checksum(bytes)}, not ${sha256}`);
    return bytes;
  });
}

export function checksum(data: Uint8Array | string): string {
  return createHash('sha256').update(data).digest('hex');
}

/** The SHA-256 of the files' bytes, one after another. */
export async function fileChecksum(...paths: string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const path of paths) for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}
