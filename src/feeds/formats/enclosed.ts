import type { FeedLayout } from '../../core/output.js';
import { AppendFile } from '../append-file.js';
import type { Format } from '../format.js';

/** Where the next item goes in a file that has closing text. */
export interface Ending {
  /** Bytes at the file's end that the next write covers. */
  covered: number;
  /** What must come before the next item, to open the list. */
  lead?: string;
  first: boolean;
  tail: string;
}

/** Reads an existing file's ending from its first and last part, or throws. `end` has one character for each byte. */
export type FindEnding = (start: string, end: string, shown: string) => Ending;

const END_BYTES = 2 ** 16;

/** A format whose items lie between an opening and a closing text. */
export function enclosedFormat(layout: FeedLayout, findEnding: FindEnding): Format {
  return {
    layout: () => layout,
    async open({ file, shown, commit }) {
      const out = new AppendFile(file, commit, true);
      let ending: Ending;
      let size: number;
      const look = (): void => {
        size = out.size;
        const start = out.start(shown);
        ending =
          start.trim() === '' && size < END_BYTES
            ? { covered: size, lead: layout.head, first: true, tail: layout.tail }
            : findEnding(start, out.read(Math.max(0, size - END_BYTES), END_BYTES).toString('latin1'), shown);
      };
      const write: (items: Parameters<FeedLayout['rows']>[0]) => Promise<void> = async (items) => {
        if (out.size !== size) look();
        const { covered, lead = '', first, tail } = ending;
        const body = Buffer.from(lead + layout.rows(items, first));
        await out.add(items.length, body, tail, covered);
        const end = size - covered + body.length;
        size = Math.max(size, end + Buffer.byteLength(tail));
        ending = { covered: size - end, first: first && items.length === 0, tail };
      };
      try {
        look();
        if (out.size === 0) await write([]);
      } catch (error) {
        out.close();
        throw error;
      }
      return { write, release: () => out.close() };
    },
  };
}
