/** Deeper data is not app state, and would overflow the stack. */
const MAX_DEPTH = 500;

const BLANK = /\s+|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y;
const NUMBER = /0x[\da-f]+|[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|-?Infinity/iy;
const NAME = /[\p{ID_Continue}$]+/uy;
const CONSTANT = /(?:true|false|null|undefined|NaN|void 0|![01])(?![\w$])/y;
const CONSTANTS: Record<string, unknown> = { true: true, '!0': true, false: false, '!1': false, null: null, NaN: null };
const CALL = /(?:JSON\.parse|decodeURIComponent|atob|Object\.freeze|new (?:Date|Map|Set))\(/y;
const CALLS: Record<string, (value: string) => unknown> = {
  'JSON.parse(': (text) => JSON.parse(text),
  'decodeURIComponent(': decodeURIComponent,
  'atob(': atob,
};
const ESCAPE = /\\(?:u\{([\da-fA-F]+)\}|u([\da-fA-F]{4})|x([\da-fA-F]{2})|([\s\S]))/g;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f', v: '\v', 0: '\0', '\n': '' };

const NOT_DATA = Symbol('not data');

class Reader {
  constructor(
    private readonly source: string,
    public at: number,
    private readonly keepDigits: boolean,
  ) {}

  value(depth: number): unknown {
    if (depth > MAX_DEPTH) throw NOT_DATA;
    if (this.#accept('{')) return Object.fromEntries(this.#list('}', () => [this.#key(), this.value(depth + 1)]));
    if (this.#accept('[')) return this.#list(']', () => this.value(depth + 1));
    const text = this.#string();
    if (text !== undefined) return text;
    const simple = this.#take(CONSTANT) ?? this.#take(NUMBER);
    if (simple && this.keepDigits && /^-?\d+$/.test(simple) && !Number.isSafeInteger(Number(simple))) return simple;
    if (simple) return /^[a-zN!]/.test(simple) ? CONSTANTS[simple] : Number(simple);
    const call = this.#take(CALL);
    if (!call) throw NOT_DATA;
    const [argument, ...more] = this.#list(')', () => this.value(depth + 1));
    // The first argument of `new Date(2024, 2, 5)` is not its value.
    if (more.length > 0) return undefined;
    return CALLS[call] ? CALLS[call](argument as string) : argument;
  }

  #list<Member>(close: string, read: () => Member): Member[] {
    const members: Member[] = [];
    while (!this.#accept(close)) {
      members.push(read());
      if (!this.#accept(',') && this.source[this.at] !== close) throw NOT_DATA;
    }
    return members;
  }

  #key(): string {
    const key = this.#string() ?? this.#take(NAME);
    if (key === undefined || !this.#accept(':')) throw NOT_DATA;
    return key;
  }

  #string(): string | undefined {
    const { source } = this;
    const mark = source[this.at];
    if (mark !== '"' && mark !== "'" && mark !== '`') return undefined;
    const start = ++this.at;
    while (this.at < source.length && source[this.at] !== mark) this.at += source[this.at] === '\\' ? 2 : 1;
    const raw = source.slice(start, this.at++);
    if (this.at > source.length || (mark === '`' && raw.includes('${'))) throw NOT_DATA;
    return raw.replace(ESCAPE, (_all, long, short, byte, char) =>
      char ? (ESCAPES[char] ?? char) : String.fromCodePoint(Number.parseInt(long ?? short ?? byte, 16)),
    );
  }

  #accept(char: string): boolean {
    while (this.#take(BLANK));
    if (this.source[this.at] !== char) return false;
    this.at++;
    return true;
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.source)?.[0];
    if (found) this.at += found.length;
    return found;
  }
}

/**
 * Reads the JavaScript literal at `start` without running anything: JSON, and also bare keys, any quotes, comments,
 * trailing commas and `JSON.parse('…')`. `value` is undefined if it is code. `end` is where the reading stopped.
 * With `keepDigits`, an integer that a number cannot hold comes as text.
 */
export function readLiteral(source: string, start = 0, { keepDigits = false } = {}): { value: unknown; end: number } {
  const reader = new Reader(source, start, keepDigits);
  try {
    return { value: reader.value(0), end: reader.at };
  } catch {
    return { value: undefined, end: reader.at };
  }
}
