import { isAscii } from 'node:buffer';

/** The script is looked at in pieces of about this many bytes, which end with a line. */
const PIECE = 32_768;
const IMPORT = 'await import("';

const escaped = (letter: string): string => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;

function rewritten(piece: Buffer): Buffer {
  if (isAscii(piece) && !piece.includes(IMPORT)) return piece;
  const text = piece.toString().replaceAll(IMPORT, 'await importModule("');
  return Buffer.from(text.replace(/[^\0-\x7f]/g, escaped));
}

/**
 * A script's text between `head` and `tail`, in ASCII and with `importModule` for `import`. Node keeps such a text outside
 * the heap, at a byte a letter. A single other letter, in a comment too, would have all of it decoded to twice the size.
 */
export function asciiScript(head: string, source: Buffer, tail: string): string {
  const pieces: Buffer[] = [Buffer.from(head)];
  for (let from = 0, to = 0; from < source.length; from = to) {
    to = source.indexOf('\n', from + PIECE) + 1 || source.length;
    pieces.push(rewritten(source.subarray(from, to)));
  }
  return Buffer.concat([...pieces, Buffer.from(tail)]).toString('latin1');
}
