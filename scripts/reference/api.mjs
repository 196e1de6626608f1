// Describes what the package exports, from the types and doc comments in src/.
import { fileURLToPath } from 'node:url';
import { SyntaxKind } from 'typescript/ast';
import { API, ModifierFlags, SymbolFlags, TypeFormatFlags } from 'typescript/sync';
import { code, prose } from './markdown.mjs';

const ENTRIES = { 'render-crawl': 'src/index.ts', 'render-crawl/testing': 'src/testing/index.ts' };
/** Types that a generated page of their own describes. */
const ELSEWHERE = { Settings: 'See [Settings](settings.md).' };
const HIDDEN = ModifierFlags.Private | ModifierFlags.Protected | ModifierFlags.Override;

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const nodeOf = (symbol) => symbol.declarations[0]?.resolve();
const isOurs = (symbol) => symbol?.declarations[0]?.path.includes('/node_modules/') === false;
const isInternal = (node) => node.getFullText().slice(0, node.getLeadingTriviaWidth()).includes('@internal');
const byName = (a, b) => a.name.localeCompare(b.name, 'en');

/** The text of a zod schema's `.describe()`, which stands in for a comment where a type is inferred from the schema. */
function describedAs({ initializer: call }) {
  return call?.expression?.name?.text === 'describe' ? call.arguments[0].text : undefined;
}

class Reference {
  #checker;
  #exported;
  /** The declarations of each described type's members, by the type's name. */
  #members = new Map();
  /** Types that are not exported, and that a description has named. */
  mentioned = new Set();

  constructor(checker, exported) {
    this.#checker = checker;
    this.#exported = new Set(exported.map(({ symbol }) => symbol));
  }

  #noteMentions(node) {
    if (node.kind === SyntaxKind.TypeReference) {
      const named = this.#checker.getSymbolAtLocation(node.typeName);
      const symbol = named?.flags & SymbolFlags.Alias ? this.#checker.getAliasedSymbol(named) : named;
      const isPlain = isOurs(symbol) && !(symbol.flags & SymbolFlags.TypeParameter) && !nodeOf(symbol).typeParameters;
      if (isPlain && !this.#exported.has(symbol) && !ELSEWHERE[symbol.name]) this.mentioned.add(symbol);
    }
    node.forEachChild((child) => this.#noteMentions(child));
  }

  /** A type as the source has it, on one line and without its comments. */
  #written(node) {
    this.#noteMentions(node);
    return node
      .getText()
      .replace(/\/\*.*?\*\/|^\s*\/\/[^\n]*/gms, '')
      .replace(/\s+/g, ' ')
      .replace(/([(<]) |,? ([)>])|;( \})|^\| /g, '$1$2$3')
      .replaceAll('SettingsInput', 'Settings');
  }

  #inferred(symbol) {
    const text = this.#checker.typeToString(
      this.#checker.getTypeOfSymbol(symbol),
      undefined,
      TypeFormatFlags.NoTruncation,
    );
    return text.replaceAll(' | undefined', '').replaceAll('; }', ' }').replaceAll('"', "'");
  }

  #comment(symbol) {
    const text = this.#checker.getDocumentationCommentOfSymbol(symbol) || describedAs(nodeOf(symbol)) || '';
    return prose(text.replace(/\s+/g, ' ').trim());
  }

  #membersOf(type) {
    if (type.isUnionType()) return [];
    return this.#checker.getPropertiesOfType(type).filter((member) => {
      const node = isOurs(member) && /^(?!__|#)/.test(member.name) && nodeOf(member);
      return node && !isInternal(node) && !(node.modifierFlags & HIDDEN);
    });
  }

  /** Spells out options whose type is not exported: their own members, and the largest described type that they include. */
  #options(node) {
    const type = this.#checker.getTypeFromTypeNode(node);
    const members = this.#exported.has(type.getAliasSymbol() ?? type.getSymbol()) ? [] : this.#membersOf(type);
    if (members.length === 0) return this.#written(node);
    const declared = members.map(nodeOf);
    const [[base, included = []] = []] = [...this.#members]
      .filter(([, nodes]) => nodes.every((one) => declared.includes(one)))
      .sort(([, a], [, b]) => b.length - a.length);
    const own = members.filter((member) => !included.includes(nodeOf(member))).flatMap((one) => this.#declare(one));
    return [own.length > 0 && `{ ${own.join('; ')} }`, base].filter(Boolean).join(' & ');
  }

  #parameter(node) {
    // `given` is what our functions call options that they have yet to check.
    const isOptions = /^(options$|given$|\{)/.test(node.name.getText());
    const head = `${node.dotDotDotToken ? '...' : ''}${isOptions ? 'options' : node.name.getText()}`;
    const optional = node.questionToken || node.initializer ? '?' : '';
    if (!node.type) return `${head}${optional}: ${this.#inferred(this.#checker.getSymbolAtLocation(node.name))}`;
    return `${head}${optional}: ${isOptions ? this.#options(node.type) : this.#written(node.type)}`;
  }

  #signature(name, { parameters, type }) {
    const given = [...parameters].filter((one) => one.name.getText() !== 'this' && !isInternal(one));
    return `${name}(${given.map((one) => this.#parameter(one)).join(', ')})${type ? `: ${this.#written(type)}` : ''}`;
  }

  /** One declaration, or one for each overload. */
  #declare(symbol, given = symbol.name) {
    const name = given + (symbol.flags & SymbolFlags.Optional ? '?' : '');
    const nodes = symbol.declarations.map((one) => one.resolve());
    if (symbol.flags & (SymbolFlags.Method | SymbolFlags.Function)) {
      return nodes.filter(({ body }) => !body || nodes.length === 1).map((node) => this.#signature(name, node));
    }
    const [{ type, initializer }] = nodes;
    if (initializer?.parameters) return [this.#signature(name, initializer)];
    return [`${name}: ${type ? this.#written(type) : this.#inferred(symbol)}`];
  }

  item(symbol, name) {
    return `- ${[...this.#declare(symbol, name).map(code), this.#comment(symbol)].filter(Boolean).join('<br>')}`;
  }

  type({ name, symbol, isValue }) {
    const head = [`### ${name}`, this.#comment(symbol)];
    if (ELSEWHERE[name]) return [...head, ELSEWHERE[name]];
    const node = nodeOf(symbol);
    const members = this.#membersOf(this.#checker.getDeclaredTypeOfSymbol(symbol));
    if (members.length === 0 && node.type) return [...head, code(this.#written(node.type))];

    const made = isValue && [...node.members].find(({ kind }) => kind === SyntaxKind.Constructor);
    const lines = made ? [`- ${code(this.#signature(`new ${name}`, made))}`] : [];
    const inherited = new Map();
    for (const member of members) {
      const [owner] = [...this.#members].find(([, nodes]) => nodes.includes(nodeOf(member))) ?? [];
      if (owner) inherited.set(owner, [...(inherited.get(owner) ?? []), code(member.name)]);
      else lines.push(this.item(member));
    }
    for (const [owner, names] of inherited) {
      lines.push(`- As in [${owner}](#${owner.toLowerCase()}): ${names.join(', ')}`);
    }
    if (members.length > 0) this.#members.set(name, members.map(nodeOf));
    return [...head, lines.join('\n')];
  }

  /** A type that is not exported, on one line. */
  brief(symbol) {
    const node = nodeOf(symbol);
    const members = () =>
      this.#membersOf(this.#checker.getDeclaredTypeOfSymbol(symbol)).flatMap((one) => this.#declare(one));
    const body = node.type ? this.#written(node.type) : `{ ${members().join('; ')} }`;
    return `- ${[code(`${symbol.name} = ${body}`), this.#comment(symbol)].filter(Boolean).join('<br>')}`;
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

function describe(project) {
  const { checker } = project;
  const exported = Object.entries(ENTRIES).flatMap(([entry, file]) => exportsOf(project, entry, file).sort(byName));
  const reference = new Reference(checker, exported);
  // A member that several types share is described under the smallest, which is the one that the others extend.
  const size = ({ symbol }) => checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol)).length;
  const types = exported.filter(({ isType }) => isType).sort((a, b) => size(a) - size(b));
  const described = new Map(types.map((one) => [one, reference.type(one)]));
  const sections = Object.keys(ENTRIES).flatMap((entry) => {
    const own = exported.filter((one) => one.entry === entry);
    const functions = own.filter(({ isType }) => !isType).map(({ symbol, name }) => reference.item(symbol, name));
    return [`## ${entry}`, functions.join('\n'), ...own.flatMap((one) => described.get(one) ?? [])];
  });
  const others = [...reference.mentioned].sort(byName).map((symbol) => reference.brief(symbol));
  return [...sections, '## Types that are not exported', others.join('\n')].filter(Boolean);
}

export function apiBlocks() {
  const api = new API({ cwd: inProject('') });
  try {
    return describe(api.createSnapshot({ openProjects: [inProject('tsconfig.build.json')] }).getProjects()[0]);
  } finally {
    api.close();
  }
}
