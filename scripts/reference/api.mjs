// Describes what the package exports, from the types and doc comments in src/.
import { fileURLToPath } from 'node:url';
import { SyntaxKind } from 'typescript/ast';
import { API, ModifierFlags, SymbolFlags } from 'typescript/sync';
import { code, prose } from './markdown.mjs';

const ENTRIES = { 'render-crawl': 'src/index.ts', 'render-crawl/testing': 'src/testing/index.ts' };
/** Types that a generated page of their own describes. */
const ELSEWHERE = { Settings: 'See [Settings](settings.md).' };

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const nodeOf = (symbol) => symbol.declarations[0]?.resolve();
const isOurs = ({ declarations: [first] }) => first !== undefined && !first.path.includes('/node_modules/');
const isInternal = (node) => node.getFullText().slice(0, node.getLeadingTriviaWidth()).includes('@internal');
const isPrivate = (node) => Boolean(node.modifierFlags & (ModifierFlags.Private | ModifierFlags.Protected));
const byName = (a, b) => a.name.localeCompare(b.name, 'en');

/** A node's source on one line, without its comments. */
const textOf = (node) =>
  node
    .getText()
    .replace(/\/\*.*?\*\/|^\s*\/\/[^\n]*/gms, '')
    .replace(/\s+/g, ' ')
    .replace(/([(<]) |,? ([)>])|;( \})|^\| /g, '$1$2$3');

class Reference {
  #checker;
  #exported;
  /** The type under which each member was first described, by the member's declaration. */
  #described = new Map();

  constructor(checker, exported) {
    this.#checker = checker;
    this.#exported = new Set(exported.map(({ symbol }) => symbol));
  }

  #comment(symbol) {
    return prose(this.#checker.getDocumentationCommentOfSymbol(symbol).replace(/\s+/g, ' ').trim());
  }

  #membersOf(type) {
    return this.#checker.getPropertiesOfType(type).filter((member) => {
      const node = isOurs(member) && /^(?!__)[\w$]/.test(member.name) && nodeOf(member);
      return node && !isInternal(node) && !isPrivate(node);
    });
  }

  /** Options whose type the reader cannot look up are spelt out. */
  #parameter(node) {
    const isObject = node.name.kind !== SyntaxKind.Identifier;
    const name = isObject ? 'options' : node.name.getText();
    const head = `${node.dotDotDotToken ? '...' : ''}${name}${node.questionToken || node.initializer ? '?' : ''}`;
    if (!node.type) return head;
    const type = this.#checker.getTypeFromTypeNode(node.type);
    const members =
      name === 'options' && !this.#exported.has(type.getAliasSymbol() ?? type.getSymbol()) && this.#membersOf(type);
    return `${head}: ${members?.length ? `{ ${members.map((one) => this.#member(one)).join('; ')} }` : textOf(node.type)}`;
  }

  #signature(name, { parameters, type }) {
    const given = [...parameters].filter((one) => one.name.getText() !== 'this' && !isInternal(one));
    return `${name}(${given.map((one) => this.#parameter(one)).join(', ')})${type ? `: ${textOf(type)}` : ''}`;
  }

  #member(symbol) {
    const node = nodeOf(symbol);
    const name = symbol.name + (symbol.flags & SymbolFlags.Optional ? '?' : '');
    if (symbol.flags & SymbolFlags.Method) return this.#signature(name, node);
    const inferred = () => this.#checker.typeToString(this.#checker.getNonMissingTypeOfSymbol(symbol));
    return `${name}: ${node.type ? textOf(node.type) : inferred()}`;
  }

  #item(declaration, symbol) {
    const comment = this.#comment(symbol);
    return `- ${code(declaration)}${comment && `<br>${comment}`}`;
  }

  function({ name, symbol }) {
    const node = nodeOf(symbol);
    const callable = node.parameters ? node : node.initializer;
    return this.#item(callable?.parameters ? this.#signature(name, callable) : this.#member(symbol), symbol);
  }

  type({ name, symbol }, isValue) {
    const head = [`### ${name}`, this.#comment(symbol)];
    if (ELSEWHERE[name]) return [...head, ELSEWHERE[name]];
    const node = nodeOf(symbol);
    const type = this.#checker.getDeclaredTypeOfSymbol(symbol);
    const members = type.isUnionType() ? [] : this.#membersOf(type);
    if (members.length === 0 && node.type) return [...head, code(textOf(node.type))];

    const lines = [];
    const made = isValue && [...node.members].find(({ kind }) => kind === SyntaxKind.Constructor);
    if (made) lines.push(`- ${code(this.#signature(`new ${name}`, made))}`);
    const inherited = new Map();
    for (const member of members) {
      const owner = this.#described.get(nodeOf(member));
      if (owner) inherited.set(owner, [...(inherited.get(owner) ?? []), code(member.name)]);
      else {
        this.#described.set(nodeOf(member), name);
        lines.push(this.#item(this.#member(member), member));
      }
    }
    for (const [owner, names] of inherited)
      lines.push(`- As in [${owner}](#${owner.toLowerCase()}): ${names.join(', ')}`);
    return [...head, lines.join('\n')];
  }

  /** A type comes after the exported ones that it extends, so that a member is described where it is declared. */
  depth({ symbol }) {
    const bases =
      symbol.flags & SymbolFlags.Interface
        ? this.#checker.getBaseTypes(this.#checker.getDeclaredTypeOfSymbol(symbol))
        : [];
    return Math.max(
      0,
      ...bases
        .map((base) => base.getSymbol())
        .filter((base) => this.#exported.has(base))
        .map((base) => 1 + this.depth({ symbol: base })),
    );
  }
}

function exportsOf({ program, checker }, entry, file) {
  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(inProject(file)))).map((one) => {
    const specifier = nodeOf(one);
    const symbol = one.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(one) : one;
    const isValue = symbol.flags & SymbolFlags.Value && !specifier.isTypeOnly && !specifier.parent.parent?.isTypeOnly;
    return { entry, name: one.name, symbol, isValue, isType: symbol.flags & SymbolFlags.Type };
  });
}

export function apiBlocks() {
  const api = new API({ cwd: inProject('') });
  try {
    const [project] = api.createSnapshot({ openProjects: [inProject('tsconfig.build.json')] }).getProjects();
    const exported = Object.entries(ENTRIES).flatMap(([entry, file]) => exportsOf(project, entry, file).sort(byName));
    const reference = new Reference(project.checker, exported);
    const types = exported.filter(({ isType }) => isType).sort((a, b) => reference.depth(a) - reference.depth(b));
    const described = new Map(types.map((one) => [one, reference.type(one, one.isValue)]));
    return Object.keys(ENTRIES)
      .flatMap((entry) => {
        const own = exported.filter((one) => one.entry === entry);
        const functions = own.filter(({ isType }) => !isType).map((one) => reference.function(one));
        return [`## ${entry}`, functions.join('\n'), ...own.flatMap((one) => described.get(one) ?? [])];
      })
      .filter(Boolean);
  } finally {
    api.close();
  }
}
