import { createReadStream, createWriteStream, existsSync, statSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createBrotliDecompress } from 'node:zlib';
import { cachePath } from '../../../util/package.js';
import { rename } from '../../../util/write-whole.js';

/**
 * The headless Chromium in the optional package `@sparticuz/chromium`, unpacked into this user's cache. The package's
 * own unpacking is not used: it runs whatever it finds under one fixed name in the shared temporary folder.
 */
export async function packagedChromium(): Promise<{ executable: string; env?: Record<string, string> } | undefined> {
  const archives = archivesFolder();
  if (!archives) return undefined;
  const folder = cachePath(`chromium-${statSync(join(archives, 'chromium.br')).size}`);
  if (!existsSync(folder)) await unpack(archives, folder);
  // With no font at all, Chromium lays out no text.
  const env = existsSync('/etc/fonts/fonts.conf') ? undefined : { FONTCONFIG_PATH: folder };
  return { executable: join(folder, 'chrome-headless-shell'), env };
}

function archivesFolder(): string | undefined {
  if (process.platform !== 'linux' || process.arch !== 'x64') return undefined;
  try {
    const folder = join(createRequire(import.meta.url).resolve('@sparticuz/chromium'), '../../../bin');
    return existsSync(join(folder, 'chromium.br')) ? folder : undefined;
  } catch {
    return undefined;
  }
}

async function unpack(archives: string, folder: string): Promise<void> {
  const { extract } = await import('tar-stream');
  await mkdir(dirname(folder), { recursive: true });
  const tempPath = await mkdtemp(`${folder}.`);
  const into = (name: string): NodeJS.WritableStream => createWriteStream(join(tempPath, name), { mode: 0o755 });
  const inflate = (name: string, sink: NodeJS.WritableStream): Promise<void> =>
    pipeline(createReadStream(join(archives, name)), createBrotliDecompress({ chunkSize: 2 ** 21 }), sink);
  try {
    await inflate('chromium.br', into('chrome-headless-shell'));
    for (const name of ['swiftshader.tar.br', 'fonts.tar.br']) {
      const tar = extract().on('entry', ({ type, name: path }, content, next) => {
        if (type === 'file') pipeline(content, into(basename(path))).then(() => next(), next);
        else content.on('end', () => next()).resume();
      });
      await inflate(name, tar);
    }
    await writeFile(join(tempPath, 'fonts.conf'), '<fontconfig><dir prefix="relative">.</dir></fontconfig>\n');
    await rename(tempPath, folder);
  } catch (error) {
    await rm(tempPath, { recursive: true, force: true });
    // Another crawl may have unpacked it meanwhile.
    if (!existsSync(folder)) throw error;
  }
}
