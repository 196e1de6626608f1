import { readFile, stat } from 'node:fs/promises';
import { UsageError } from '../core/errors.js';
import { show } from '../core/validate.js';
import { decodeFile } from '../select/file-text.js';

export const MARKS_FILE = 'marks.txt';
export const MARKS_VERSION = 1;
const MAX_BYTES = 64 * 2 ** 20;

/** The ids of the images that a marks file names. A line may be any path that ends in an image's file name. */
export function parseMarks(text: string, file: string): Set<string> {
  const ids = new Set<string>();
  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    const line = raw.replace(/^[\s"',;]+/, '').trimEnd();
    const version = Number(/^#\s*render-crawl marks, format (\d+)/i.exec(line)?.[1]);
    if (version > MARKS_VERSION) {
      throw new UsageError(
        `${file} is in format ${version}, and this render-crawl reads up to ${MARKS_VERSION}. Upgrade render-crawl.`,
      );
    }
    if (line === '' || line.startsWith('#')) continue;
    const id = /^(?:[^\t;]*[/\\])?([0-9a-f]{40})(?:\.\w+)?[\s"',;]*$/i.exec(line)?.[1];
    if (!id || line.match(/[0-9a-f]{40}/gi)?.length !== 1) {
      throw new UsageError(
        `Line ${index + 1} of ${file} does not name one image: ${show(line)}. ` +
          'Give one path a line, such as full/dog/<id>.jpg, or start the line with #.',
      );
    }
    ids.add(id.toLowerCase());
  }
  return ids;
}

export async function readMarks(file: string): Promise<Set<string>> {
  const refuse = (why: string): never => {
    throw new UsageError(
      `Cannot read the marks in ${file}: ${why}. To choose images by eye, run: render-crawl dataset review`,
    );
  };
  const fault = (error: NodeJS.ErrnoException): never =>
    refuse(error.code === 'ENOENT' ? 'there is no such file' : error.message);
  if ((await stat(file).catch(fault)).size > MAX_BYTES) refuse(`it is larger than ${MAX_BYTES / 2 ** 20} MiB`);
  return parseMarks(decodeFile(await readFile(file).catch(fault)), file);
}
