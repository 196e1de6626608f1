import { SelectError } from '../select/errors.js';

/** Characters in one line, CSV row or XML node. */
export const MAX_RECORD_LENGTH = 16 * 2 ** 20;

export const LINE_END = /\r\n|[\r\n]/;

/** Text with each kind of line end made `\n`. */
export async function* withPlainLineEnds(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let afterReturn = false;
  for await (const chunk of chunks) {
    if (chunk === '') continue;
    yield chunk.slice(afterReturn && chunk[0] === '\n' ? 1 : 0).replace(/\r\n?/g, '\n');
    afterReturn = chunk.endsWith('\r');
  }
}

/** The lines that are not blank, trimmed, each with its number. */
export async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<{ text: string; line: number }> {
  let open = '';
  let line = 0;
  for await (const chunk of withPlainLineEnds(chunks)) {
    const pieces = chunk.split('\n');
    pieces[0] = open + pieces[0];
    open = pieces.pop() as string;
    for (const piece of pieces) {
      line++;
      if (piece.trim()) yield { text: piece.trim(), line };
    }
    if (open.length > MAX_RECORD_LENGTH) {
      throw new SelectError(`Line ${line + 1} is over the limit of ${MAX_RECORD_LENGTH} characters.`);
    }
  }
  if (open.trim()) yield { text: open.trim(), line: line + 1 };
}

/** The first values of a stream, up to a total `size`, and the whole stream. Each value counts as 1 unless `sizeOf` says. */
export async function peek<Value>(
  stream: AsyncIterable<Value>,
  size: number,
  sizeOf: (value: Value) => number = () => 1,
): Promise<{ first: Value[]; all: AsyncGenerator<Value> }> {
  const iterator = stream[Symbol.asyncIterator]();
  const first: Value[] = [];
  for (let taken = 0; taken < size; ) {
    const { done, value } = await iterator.next();
    if (done) break;
    first.push(value);
    taken += sizeOf(value);
  }
  async function* all(): AsyncGenerator<Value> {
    try {
      yield* first;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { first, all: all() };
}
