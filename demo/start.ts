// What `npm start` does once the project is installed and built.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import detector from '../models/detector.json' with { type: 'json' };
import model from '../models/manifest.json' with { type: 'json' };
import { toError } from '../src/core/errors.js';
import { readKept } from '../src/dataset/read.js';
import { openStore } from '../src/file-stores/open.js';
import { findAsset } from '../src/vision/assets.js';
import photos from './photos.json' with { type: 'json' };
import { serveDemo } from './server.js';

const STORE = 'dataset';
const FILTER_OFF = `The label filter is OFF: the demo draws its own images, and keeps them whatever they show.
To turn it on, run npm start again with a network, or set RENDER_CRAWL_ASSETS to a folder that holds
the files listed in models/manifest.json, models/detector.json and demo/photos.json.`;

const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** The photos' paths, or undefined if the model or a photo cannot be had. */
async function findPhotos(): Promise<Map<string, string> | undefined> {
  const files = new Map<string, string>();
  try {
    for (const asset of [model, detector, ...photos]) {
      let told = false;
      const onProgress = (): void => {
        if (!told) console.error(`Downloading ${asset.file}`);
        told = true;
      };
      files.set(asset.file, await findAsset(asset, { onProgress }));
    }
    return files;
  } catch (error) {
    console.error(`${toError(error).message}\n`);
    return undefined;
  }
}

/** Where the images now in the store came from: the demo's `photos`, its `drawings`, or `elsewhere`. */
async function storedKinds(): Promise<Set<string>> {
  const kinds = new Set<string>();
  if (!existsSync(STORE)) return kinds;
  for await (const { url } of readKept(await openStore(STORE))) {
    kinds.add(/^http:\/\/127\.0\.0\.1:\d+\/(photos|drawings)\//.exec(url)?.[1] ?? 'elsewhere');
  }
  return kinds;
}

/** Labelled and unlabelled images do not belong in one dataset. Only drawings, which cost nothing, are deleted. */
async function prepareStore(kind: 'photos' | 'drawings'): Promise<void> {
  const kinds = await storedKinds();
  if (kinds.size === 0) return;
  if (kinds.size === 1 && kinds.has(kind)) {
    console.error(
      `${STORE}/ is left from an earlier run, so its images are not fetched again. Delete it to start afresh.`,
    );
  } else if (kinds.size === 1 && kinds.has('drawings')) {
    console.error(`The photos are here now, and replace the drawings in ${STORE}/.`);
    for (const made of ['full', 'previews', 'rejected.jsonl'])
      rmSync(resolve(STORE, made), { recursive: true, force: true });
  } else {
    throw new Error(
      `${STORE}/ holds other images than the demo's ${kind}. Move or delete it, and run npm start again.`,
    );
  }
}

async function crawl(spider: string, url: string, extra: readonly string[]): Promise<number> {
  const feed = extra.some((flag) => /^(-[oO]|--output|--overwrite)/.test(flag)) ? [] : ['-O', `${STORE}/items.jsonl`];
  const args = [spider, '-a', `url=${url}`, ...feed, ...extra];
  console.error(`Running: render-crawl run ${args.join(' ')}\n`);
  const child = spawn(process.execPath, [inProject('dist/cli/main.js'), 'run', inProject(spider), ...args.slice(1)], {
    stdio: 'inherit',
  });
  // Ctrl-C reaches the crawler by itself, and it needs the site until it has finished what is in flight.
  process.on('SIGINT', () => {}).on('SIGTERM', () => child.kill());
  const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}

/** Serves the demo and crawls it, and returns the exit code. With `--serve` it returns with the site still up. */
export async function start(args: readonly string[]): Promise<number> {
  const files = await findPhotos();
  const serveOnly = args.includes('--serve');
  if (!serveOnly) await prepareStore(files ? 'photos' : 'drawings');
  const site = await serveDemo(files);
  const spider = files ? 'spiders/pets.ts' : 'demo/unfiltered.ts';
  console.error(`The demo gallery is at ${site.url}`);
  if (serveOnly) {
    console.error(`Crawl it from another terminal: npx render-crawl run ${spider} -a url=${site.url}`);
    console.error(files ? 'Ctrl-C ends it.' : `\n${FILTER_OFF}\nCtrl-C ends it.`);
    return 0;
  }
  const code = await crawl(spider, site.url, args).finally(site.close);
  const report = resolve(STORE, 'report.html');
  if (code === 0 && existsSync(report)) {
    console.error(
      `\nThe ${files ? 'dogs and cats' : 'images'} are in ${STORE}/full/. See them: ${pathToFileURL(report)}`,
    );
    console.error('To look at the site itself: npm start -- --serve');
  }
  if (!files) console.error(`\n${FILTER_OFF}`);
  return code;
}
