import { readFileSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { redactUrl, toError } from '../core/errors.js';
import { resolveSettings } from '../core/settings/layers.js';
import type { Settings } from '../core/settings/schema.js';
import { NATIVE_PARTS, type NativePackage, requireNative } from '../dependencies/native.js';
import { findPeer } from '../dependencies/peers.js';
import { checkDisplay, findBrowser } from '../download/browser/launch/find.js';
import type { DryRunOptions } from '../dry-run/dry-run.js';
import { projectLayers } from '../user-files/settings.js';
import { cachePath, packagePath } from '../util/package.js';
import { type Asset, localAsset } from '../vision/assets.js';
import { defaultModel, detectorModel } from '../vision/default-model.js';
import { TFJS_PACKAGES } from '../vision/model/backend.js';
import { browserAtHand, withModel } from './parts.js';

export interface Finding {
  part: string;
  /** Only what is optional can be `absent`. */
  state: 'ok' | 'absent' | 'broken';
  /** What was found, or the fix. */
  detail: string;
}

/** The optional peer dependencies, by what they are for. */
export const OPTIONAL_PARTS: Record<string, string[]> = {
  S3: ['@aws-sdk/client-s3'],
  FTP: ['basic-ftp'],
  PostgreSQL: ['pg'],
  MongoDB: ['mongodb'],
  'Email alerts': ['nodemailer'],
  OCR: ['tesseract.js', '@tesseract.js-data/eng'],
  'Safe filter': ['nsfwjs'],
  'TF.js models': TFJS_PACKAGES.split(' '),
  'Native TF.js': ['@tensorflow/tfjs-node'],
};

/** Tries each part in turn. Nothing is downloaded. */
export async function* examine(options: DryRunOptions): AsyncGenerator<Finding> {
  const attempt = async (
    part: string,
    work: () => Promise<string>,
    failed: Finding['state'] = 'broken',
  ): Promise<Finding> => {
    try {
      return { part, state: 'ok', detail: await work() };
    } catch (error) {
      options.signal?.throwIfAborted();
      return { part, state: failed, detail: redactUrl(toError(error).message.trim()) };
    }
  };
  yield nodeFinding(process.versions.node);
  yield await attempt('Cache folder', writeToCache);
  const unloadable = new Set<string>();
  for (const [name, part] of Object.entries(NATIVE_PARTS)) {
    const finding = await attempt(part, async () => {
      requireNative(name as NativePackage);
      return 'its native code loads';
    });
    if (finding.state === 'broken') unloadable.add(name);
    yield finding;
  }

  let settings: Settings | undefined;
  yield await attempt('Settings', async () => {
    const layers = [...(await projectLayers(undefined)), ...(options.overrides ?? [])];
    settings = resolveSettings(layers);
    const used = layers.filter(({ values }) => JSON.stringify(values) !== '{}');
    return used.length > 0 ? `from ${used.map(({ source }) => source).join(', ')}` : 'the defaults';
  });
  yield* settings && !unloadable.has('libsql') ? crawlParts(settings) : [];
  async function* crawlParts(settings: Settings): AsyncGenerator<Finding> {
    const { crawlSite } = await import('./site.js');
    const onePage = (render: boolean): Promise<void> => crawlSite(render, () => false, options);
    yield await attempt('Plain HTTP', () => onePage(false).then(() => 'crawled a page on loopback'));
    yield await attempt('Browser', async () => {
      const browser = await browserAtHand(settings);
      await onePage(true);
      return `rendered a page with ${browser}`;
    });
    yield await attempt('Browser window', () => windowed(settings), 'absent');
  }

  const { path, damaged } = await localAsset(defaultModel);
  const classify = (): Promise<string> =>
    withModel((model, jpeg) => model.classify(jpeg)).then(() => `classified an image with ${path}`);
  if (!unloadable.has('sharp') && !unloadable.has('onnxruntime-node'))
    yield path ? await attempt('Model', classify) : missingAsset('Model', defaultModel, damaged);
  const detector = await localAsset(detectorModel);
  yield detector.path
    ? { part: 'Detector', state: 'ok', detail: `found ${detector.path}` }
    : missingAsset('Detector', detectorModel, detector.damaged);
  for (const [part, packages] of Object.entries(OPTIONAL_PARTS)) yield peerFinding(part, packages);
}

export function nodeFinding(version: string): Finding {
  const range: string = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).engines.node;
  const major = (text: string): number => Number.parseInt(text, 10);
  const fits = [...range.matchAll(/(\^|>=)([\d.]+)/g)].some(
    ([, operator, least = '']) =>
      version.localeCompare(least, 'en', { numeric: true }) >= 0 &&
      (operator === '>=' || major(version) === major(least)),
  );
  const detail = fits ? version : `${version} is not in the range ${range}. Install a newer Node.`;
  return { part: 'Node', state: fits ? 'ok' : 'broken', detail };
}

async function writeToCache(): Promise<string> {
  try {
    await mkdir(cachePath(), { recursive: true });
    await rm(await mkdtemp(cachePath('doctor-')), { recursive: true });
    return cachePath();
  } catch (error) {
    throw new Error(`${toError(error).message}. Set XDG_CACHE_HOME to a folder that you can write to.`);
  }
}

async function windowed({ browser }: Settings): Promise<string> {
  const { executable } = await findBrowser({ ...browser, headed: true });
  checkDisplay();
  return `found ${executable}, for --headed`;
}

function missingAsset(part: string, { url, file }: Asset, damaged: string[]): Finding {
  const lines = [
    ...damaged.map((copy) => `${copy} is damaged. Delete it.`),
    `It is downloaded when first needed. With no network, fetch ${url}`,
    `elsewhere, and save it as ${cachePath('assets', file)}`,
  ];
  return { part, state: damaged.length > 0 ? 'broken' : 'absent', detail: lines.join('\n') };
}

function peerFinding(part: string, packages: string[]): Finding {
  const versions = packages.map((name) => {
    const folder = findPeer(name);
    return folder && `${name} ${JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version}`;
  });
  return versions.every(Boolean)
    ? { part, state: 'ok', detail: `found ${versions.join(', ')}` }
    : { part, state: 'absent', detail: `If you need it: npm install ${packages.join(' ')}` };
}
