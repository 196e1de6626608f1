import type { AnyNode, Document } from 'domhandler';
import type { Match } from './css.js';
import { quote, SelectError } from './errors.js';
import { cached, once } from './lazy.js';
import type { Page } from './page.js';
import { privateCopy } from './require-package.js';
import { type XPathNode, xpathTree } from './xpath-tree.js';

export interface XPathOptions {
  /** Prefixes and their URIs. Those that the document declares need no entry. */
  namespaces?: Record<string, string>;
  /** The values of `$name`, which spare you the quoting. */
  variables?: Record<string, string | number | boolean>;
}

interface Value {
  stringValue(): string;
}
interface NodeSet extends Value {
  nodes: XPathNode[];
  size: number;
  tree: unknown;
  members?: Set<XPathNode>;
  add(node: XPathNode): void;
}

interface Step {
  axis: number;
  nodeTest: { matches(node: XPathNode, context: unknown): boolean };
  /** In a bare `[2]`, the only member that is set is `filter`. */
  predicates: { filter?: { num?: number }; filterPredicates?: unknown[]; locationPath?: unknown }[];
}

/** The package's type declarations leave these out. */
interface Library {
  parse(query: string): { evaluate(options: object): Value | NodeSet };
  XNodeSet: { prototype: NodeSet };
  Step: Record<'SELF' | 'FOLLOWINGSIBLING' | 'PRECEDINGSIBLING', number>;
  PathExpr: { applySteps(steps: Step[], context: unknown, nodes: XPathNode[]): XPathNode[] };
}

function positionIn({ predicates: [first] }: Step): number | undefined {
  return first?.locationPath || first?.filterPredicates?.length ? undefined : first?.filter?.num;
}

// The package finds duplicates by scanning a list, and only after a path's last step. That takes time quadratic in
// the matches, and worse for `//a//b//c`. These replacements give the same results.
const library = once(() => {
  const xpath = privateCopy<Library>('xpath');
  xpath.XNodeSet.prototype.add = function (node) {
    this.members ??= new Set(this.nodes);
    if (this.members.has(node)) return;
    this.members.add(node);
    this.size = this.nodes.push(node);
    this.tree = null;
  };
  const { applySteps } = xpath.PathExpr;
  // It also lists every sibling to pick one, so `following-sibling::dd[1]` down a long list is quadratic too.
  const applyStep = (step: Step, context: unknown, node: XPathNode): XPathNode[] => {
    const { SELF, FOLLOWINGSIBLING, PRECEDINGSIBLING } = xpath.Step;
    const link = step.axis === FOLLOWINGSIBLING ? 'nextSibling' : step.axis === PRECEDINGSIBLING && 'previousSibling';
    let left = link && positionIn(step);
    if (!link || !left) return applySteps([step], context, [node]);
    for (let sibling = node[link]; sibling; sibling = sibling[link]) {
      if (!step.nodeTest.matches(sibling, context) || --left !== 0) continue;
      return applySteps([{ ...step, axis: SELF, predicates: step.predicates.slice(1) }], context, [sibling]);
    }
    return [];
  };
  xpath.PathExpr.applySteps = (steps, context, start) =>
    steps.reduce<XPathNode[]>((nodes, step) => {
      const next = new Set<XPathNode>();
      for (const node of nodes) for (const found of applyStep(step, context, node)) next.add(found);
      return [...next];
    }, start);
  return xpath;
});

function refuse(query: string, error: unknown): never {
  const reason = error instanceof Error ? error.message : String(error);
  const hint = /::(text|attr)|^[.#][a-z]/i.test(query) ? ' It looks like CSS: use css().' : '';
  throw new SelectError(`${quote(String(query))} is not a valid XPath query: ${reason.replace(/\.$/, '')}.${hint}`);
}

const AXIS =
  /^((ancestor|descendant)(-or-self)?|(following|preceding)(-sibling)?|attribute|child|namespace|parent|self)$/;

export const compileXPath = cached((query) => {
  try {
    // The package takes any word for an axis, and then matches nothing.
    const axes = query.replace(/"[^"]*"|'[^']*'/g, '').match(/(?<![\w-])[\w-]+(?=\s*::)/g);
    const unknown = axes?.find((axis) => !AXIS.test(axis));
    if (unknown) throw new Error(`there is no axis ${unknown}`);
    return library().parse(query);
  } catch (error) {
    return refuse(query, error);
  }
});

/** Scrapy's additions to XPath 1.0. */
const functions: Record<string, (context: { contextNode: XPathNode }, ...values: Value[]) => boolean> = {
  'has-class': ({ contextNode }, ...names) => {
    const classes = contextNode.getAttribute('class')?.split(/\s+/) ?? [];
    return names.every((name) => classes.includes(name.stringValue()));
  },
  test: (_context, text, pattern, flags) =>
    new RegExp(pattern?.stringValue() ?? '', flags?.stringValue()).test(text?.stringValue() ?? ''),
};

/** A selection that a spider has kept may be of a tree that its page has released. */
function documentOf(scope: AnyNode, page: Page): Document {
  let top = scope;
  while (top.parent) top = top.parent;
  return top.type === 'root' ? top : page.root;
}

/** The nodes that `query` gives from `scope`, in document order; or its one value, as text. */
export function selectXPath(query: string, scope: AnyNode, page: Page, options: XPathOptions = {}): Match[] {
  const compiled = compileXPath(query);
  if (!page.xpathTree?.nodes.has(scope)) page.xpathTree = xpathTree(documentOf(scope, page), page.xml);
  const { nodes, prefixes } = page.xpathTree;
  try {
    const result = compiled.evaluate({
      node: nodes.get(scope),
      namespaces: (prefix: string) => options.namespaces?.[prefix] ?? prefixes.get(prefix) ?? prefix,
      variables: options.variables,
      functions,
      allowAnyNamespaceForNoPrefix: true,
      isHtml: !page.xml,
    });
    if (!('nodes' in result)) return [result.stringValue()];
    return result.nodes.toSorted((a, b) => a.order - b.order).map(({ match }) => match ?? '');
  } catch (error) {
    return refuse(query, error);
  }
}
