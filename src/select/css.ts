import type { PseudoElement, Selector } from 'css-what';
import type { AnyNode, Element } from 'domhandler';
import { quote, SelectError } from './errors.js';
import { cached, lazy } from './lazy.js';
import { childrenOf, isElement, isText } from './nodes.js';

const cssWhat = lazy<typeof import('css-what')>('css-what');
const cssSelect = lazy<typeof import('css-select')>('css-select');

/** A node, or a value such as an attribute's. */
export type Match = AnyNode | string;

/** The part of a selector between two combinators. */
interface Step {
  /** How it lies to the step before. */
  combinator: string;
  /** It has `:scope`. */
  scoped: boolean;
  /** The tag that `test` asks for, if it does. Most elements are ruled out by this alone. */
  tag?: string;
  test(element: Element): boolean;
}

/** One selector of a comma-separated list. */
interface Chain {
  steps: Step[];
  text: boolean;
  attribute?: string;
  /** `div ::text`: the text or attribute of the match and of all that is inside it. */
  deep: boolean;
}

/** The steps that hold at an element are the bits of one small integer. */
const MAX_STEPS = 30;
const COMBINATORS = new Set(['descendant', 'child', 'adjacent', 'sibling']);

function compileChain(tokens: Selector[], xmlMode: boolean): Chain {
  const pseudo = tokens.at(-1)?.type === 'pseudo-element' ? (tokens.pop() as PseudoElement) : undefined;
  const attribute = pseudo?.name === 'attr' ? pseudo.data?.trim().replace(/^(["'])(.*)\1$/, '$2') : undefined;
  if (pseudo ? pseudo.name !== 'text' && !attribute : COMBINATORS.has(tokens.at(-1)?.type ?? '')) {
    throw new Error(pseudo ? 'the pseudo-elements are ::text and ::attr(name)' : 'it ends with a combinator');
  }
  if (pseudo && tokens.at(-1)?.type === 'universal' && tokens.at(-2)?.type === 'descendant') tokens.pop();
  const deep = pseudo !== undefined && tokens.at(-1)?.type === 'descendant';
  if (deep) tokens.pop();

  let part = { combinator: '', scoped: COMBINATORS.has(tokens[0]?.type ?? ''), tokens: [] as Selector[] };
  const parts = [part];
  for (const token of tokens) {
    if (COMBINATORS.has(token.type)) {
      part = { combinator: token.type, scoped: false, tokens: [] };
      parts.push(part);
    } else if (token.type === 'pseudo' && token.name === 'scope') part.scoped = true;
    else if (token.type === 'pseudo-element') throw new Error(`::${token.name} must come last`);
    else if (cssWhat().isTraversal(token)) throw new Error('it has a combinator that CSS does not');
    else part.tokens.push(token);
  }
  if (parts.length > MAX_STEPS) throw new Error(`it has more than ${MAX_STEPS} parts`);
  const steps = parts.map(({ combinator, scoped, tokens }) => ({
    combinator,
    scoped,
    tag: tagOf(tokens),
    test: compileTest(tokens, xmlMode),
  }));
  return { steps, text: pseudo?.name === 'text', attribute, deep };
}

const tagOf = ([first]: Selector[]): string | undefined =>
  first?.type === 'tag' && first.name === first.name.toLowerCase() ? first.name : undefined;

function compileTest(tokens: Selector[], xmlMode: boolean): Step['test'] {
  // Results are not cached on the nodes, as a spider may change the tree through `$`.
  const options = { xmlMode, cacheResults: false };
  const [first, ...rest] = tokens;
  if (xmlMode || first?.type !== 'tag' || first.name === first.name.toLowerCase()) {
    return cssSelect()._compileToken<AnyNode, Element>([tokens], options);
  }
  // SVG names keep their capitals in an HTML tree.
  const test = compileTest(rest, false);
  const lower = first.name.toLowerCase();
  return (element) => (element.name === first.name || element.name === lower) && test(element);
}

function hintFor(query: string): string {
  if (/^(https?:)?\/\/\S+\.\w+\/|^https?:/.test(query)) return ' It looks like a URL: pass a list, or use follow().';
  if (/^[.(]*\//.test(query)) return ' It looks like XPath: use xpath().';
  if (/:(first|last|eq|gt|lt|even|odd)(?![\w-])/.test(query)) return ' For positions use :nth-child(), or response.$.';
  if (/:has-text|:visible|^text=|>>/.test(query)) return " Playwright's extensions work in actions only.";
  return '';
}

const compiler = (xml: boolean): ((query: string) => Chain[]) =>
  cached((query) => {
    try {
      const list = cssWhat().parse(query);
      if (list.length === 0) throw new Error('it is empty');
      return list.map((tokens) => compileChain(tokens, xml));
    } catch (error) {
      const reason = (error as Error).message.replace(/\.$/, '');
      throw new SelectError(`${quote(query)} is not a valid CSS selector: ${reason}.${hintFor(query)}`);
    }
  });
const compilers = { html: compiler(false), xml: compiler(true) };

/** Matches from left to right in one pass, so the time is linear whatever the nesting, and nothing outside counts. */
function matchChain({ steps }: Chain, scope: AnyNode): Element[] {
  const found: Element[] = [];
  const last = 1 << (steps.length - 1);
  const visit = (nodes: readonly AnyNode[], parent: number, ancestors: number): void => {
    let previous = 0;
    let earlier = 0;
    for (const node of nodes) {
      if (!isElement(node)) continue;
      let held = 0;
      for (let index = 0; index < steps.length; index++) {
        const { combinator, scoped, tag, test } = steps[index] as Step;
        if (tag !== undefined && tag !== node.name) continue;
        if (index > 0) {
          const siblings = combinator === 'adjacent' ? previous : earlier;
          const before = combinator === 'descendant' ? ancestors : combinator === 'child' ? parent : siblings;
          if (!(before & (1 << (index - 1)))) continue;
        }
        if ((!scoped || node === scope || (node.parent === scope && !isElement(scope))) && test(node)) {
          held |= 1 << index;
        }
      }
      if (held & last) found.push(node);
      if (node.children.length > 0) visit(node.children, held, ancestors | held);
      previous = held;
      earlier |= held;
    }
  };
  visit(startOf(steps, scope), 0, 0);
  return found;
}

/** Only a selector such as `+ dd` reaches outside its scope, to the siblings that follow. */
function startOf(steps: Step[], scope: AnyNode): readonly AnyNode[] {
  if (!isElement(scope)) return childrenOf(scope);
  const [first, second] = steps;
  if (!first?.scoped || (second?.combinator !== 'adjacent' && second?.combinator !== 'sibling')) return [scope];
  const siblings = scope.parent?.children ?? [scope];
  return siblings.slice(siblings.indexOf(scope));
}

const attributeOf = (element: Element, name: string): string | undefined =>
  element.attribs[name] ?? element.attribs[name.toLowerCase()];

/** Puts what several chains matched, or the text of matches that may nest, in document order, once each. */
function inOrder(chains: Chain[], scope: AnyNode): Match[] {
  const matched = chains.map((chain) => ({ chain, elements: new Set<AnyNode>(matchChain(chain, scope)) }));
  const found: Match[] = [];
  const visit = (node: AnyNode, inherited: Chain[]): void => {
    const own = matched.filter(({ elements }) => elements.has(node)).map(({ chain }) => chain);
    const active = own.length > 0 ? [...new Set([...inherited, ...own])] : inherited;
    if (own.some(({ text, attribute }) => !text && !attribute)) found.push(node);
    for (const name of active.length > 0 ? new Set(active.map(({ attribute }) => attribute)) : []) {
      const value = name && attributeOf(node as Element, name);
      if (value !== undefined) found.push(value);
    }
    const wantsText = active.some(({ text }) => text);
    const deep = active.filter(({ deep }) => deep);
    for (const child of childrenOf(node)) {
      if (isElement(child)) visit(child, deep);
      else if (wantsText && isText(child)) found.push(child);
    }
  };
  for (const start of new Set(chains.flatMap(({ steps }) => startOf(steps, scope)))) visit(start, []);
  return found;
}

/** What `query` matches in `scope`, which may itself match, as in Scrapy. */
export function selectCss(query: string, scope: AnyNode, xml: boolean): Match[] {
  const chains = compileCss(query, xml);
  const [chain] = chains;
  if (!chain || chains.length > 1 || chain.deep) return inOrder(chains, scope);
  const elements = matchChain(chain, scope);
  const { attribute } = chain;
  if (attribute) return elements.map((element) => attributeOf(element, attribute)).filter((one) => one !== undefined);
  if (!chain.text) return elements;
  const flat = elements.length < 2 || elements.every((element) => !element.children.some(isElement));
  return flat ? elements.flatMap((element) => element.children.filter(isText)) : inOrder(chains, scope);
}

/** Throws a `SelectError` that names a wrong selector. */
export function compileCss(query: string, xml = false): Chain[] {
  if (typeof query !== 'string') throw new SelectError(`A CSS selector must be text, not ${typeof query}.`);
  return compilers[xml ? 'xml' : 'html'](query);
}
