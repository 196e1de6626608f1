import { gzipSync } from 'node:zlib';
import type { Item } from '../../core/events.js';
import type { FeedWriter } from '../../core/output.js';
import { AppendFile } from '../append-file.js';
import { cannotAdd, type Format, type WriterOptions } from '../format.js';
import { Gatherer } from '../gather.js';
import { checkGzip } from '../gzip.js';
import { toJson } from '../values.js';

const line = (item: Item): string => `${toJson(item)}\n`;
const rows = (items: readonly Item[]): string => items.map(line).join('');

async function openPlain({ file, shown, commit }: WriterOptions): Promise<FeedWriter> {
  const out = new AppendFile(file, commit);
  let lead: string;
  try {
    const start = out.start(shown);
    if (/^\s*\[\s*(\{|$)/.test(start)) throw cannotAdd(shown, 'it holds a JSON list, not JSON Lines');
    lead = start && out.read(out.size - 1, 1)[0] !== 0x0a ? '\n' : '';
  } catch (error) {
    out.close();
    throw error;
  }
  return {
    async write(items) {
      await out.add(items.length, Buffer.from(lead + rows(items)));
      lead = '';
    },
    release: () => out.close(),
  };
}

/** Each write is a gzip member of its own, so the file can be read while it grows. */
async function openGzip({ file, shown, commit }: WriterOptions): Promise<FeedWriter> {
  const out = new AppendFile(file, commit);
  let lead = '';
  try {
    if (out.size === 0) await out.add(0, gzipSync(''));
    else if (((await checkGzip(file, shown)) ?? 0x0a) !== 0x0a) lead = '\n';
  } catch (error) {
    out.close();
    throw error;
  }
  const lines = new Gatherer<string>(async (gathered) => {
    await out.add(gathered.length, gzipSync(lead + gathered.join('')));
    lead = '';
  });
  return {
    write(items) {
      const texts = items.map(line);
      return lines.add(
        texts,
        texts.reduce((sum, text) => sum + text.length, 0),
      );
    },
    finish: () => lines.flush(),
    release: () => lines.stop().then(() => out.close()),
  };
}

export const format: Format = {
  gzips: true,
  open: (options) => (options.gzip ? openGzip(options) : openPlain(options)),
  layout: () => ({ head: '', rows, tail: '' }),
};
