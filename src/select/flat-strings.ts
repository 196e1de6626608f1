import type { AnyNode, Document } from 'domhandler';
import type { TokenHandler, Tokenizer, TokenizerOptions } from 'parse5';

type TreeBuilder = TokenHandler & { document: Document };

const MIN_STEPS = 2 ** 20;
/** About how often a large document is flattened. */
const ROUNDS = 8;

/** A regular expression needs its subject in one piece, and V8 keeps it so. */
function flatten(holder: object | null | undefined): void {
  for (const value of Object.values(holder ?? {})) if (typeof value === 'string') /^./.test(value);
}

function flattenTree(root: Document): void {
  const waiting: AnyNode[] = [root];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    flatten('attribs' in node ? node.attribs : node);
    if ('children' in node) for (const child of node.children) waiting.push(child);
  }
}

/**
 * parse5 builds comments, names and most values a character at a time, and V8 keeps such a string as a chain of 32 bytes
 * a character. This tokenizer joins up all the document's strings a few times on the way, whatever state built them.
 */
export function flattening(Base: typeof Tokenizer): new (options: TokenizerOptions, parser: TreeBuilder) => Tokenizer {
  return class extends Base {
    #steps = MIN_STEPS;

    constructor(
      options: TokenizerOptions,
      private readonly parser: TreeBuilder,
    ) {
      super(options, parser);
    }

    protected override _callState(code: number): void {
      if (--this.#steps === 0) this.#flatten();
      super._callState(code);
    }

    #flatten(): void {
      const { currentToken: token, preprocessor } = this;
      const attrs = token && 'attrs' in token ? token.attrs : [];
      for (const holder of [token, this.currentCharacterToken, this.currentAttr, ...attrs]) flatten(holder);
      flattenTree(this.parser.document);
      this.#steps = Math.max(
        MIN_STEPS,
        Math.ceil((preprocessor.droppedBufferSize + preprocessor.html.length) / ROUNDS),
      );
    }
  };
}
