import type { AnyNode, ChildNode, Document, Element, ParentNode } from 'domhandler';
import type { Token } from 'parse5';
import type { Htmlparser2TreeAdapterMap as Tree } from 'parse5-htmlparser2-tree-adapter';
import { flattening } from './flat-strings.js';
import { fastTokenizer } from './html-tokenizer.js';
import { lazy, once } from './lazy.js';
import { checkTree, MAX_DEPTH } from './limits.js';
import { isText } from './nodes.js';

const parse5 = lazy<typeof import('parse5')>('parse5');
const trees = lazy<typeof import('parse5-htmlparser2-tree-adapter')>('parse5-htmlparser2-tree-adapter');
const dom = lazy<typeof import('domhandler')>('domhandler');
const htmlparser2 = lazy<typeof import('htmlparser2')>('htmlparser2');

/** An object made from this inherits nothing, yet is not the slow dictionary that `Object.create(null)` gives. */
const NOTHING = Object.create(null);

/** Entries kept in the list of active formatting elements. Within the limit of depth, older ones are out of reach. */
const MAX_FORMATTING = 2 * MAX_DEPTH;

/** The form that was open when each field was read. In `<table><form><tr>` it is not the field's ancestor. */
export const openForms = new WeakMap<Element, Element>();
export const FIELDS: ReadonlySet<string> = new Set(['input', 'select', 'textarea', 'button']);

/** V8 would learn to put a literal's lists in the old heap, each keeping its dead tree alive. `Array.of` is ten times slower. */
const listOf = (...nodes: ChildNode[]): ChildNode[] => nodes;

/** Most elements have one child, and a push onto an empty list reserves room for seventeen. */
function appendChild(parent: ParentNode, node: ChildNode): void {
  const last = parent.children.at(-1);
  node.parent = parent;
  if (last) {
    last.next = node;
    node.prev = last;
    parent.children.push(node);
  } else parent.children = listOf(node);
}

// The tree builder mends misplaced tags near the end of a list of children, and the stock adapter searches from its start.
function insertBefore(parent: ParentNode, node: ChildNode, next: ChildNode): void {
  parent.children.splice(parent.children.lastIndexOf(next), 0, node);
  Object.assign(node, { parent, prev: next.prev, next });
  if (next.prev) next.prev.next = node;
  next.prev = node;
}

function detachNode(node: ChildNode): void {
  const { parent, prev, next } = node;
  if (!parent) return;
  parent.children.splice(parent.children.lastIndexOf(node), 1);
  if (prev) prev.next = next;
  if (next) next.prev = prev;
  Object.assign(node, { parent: null, prev: null, next: null });
}

const htmlParser = once(() => {
  const { Parser, html } = parse5();
  const { adapter } = trees();
  const { Element, Text } = dom();
  const Tokenizer = flattening(fastTokenizer(parse5()));
  // The stock adapter gives each element three dictionaries. Only SVG and MathML need the other two.
  const treeAdapter: typeof adapter = {
    ...adapter,
    createElement(name, namespace, attrs) {
      if (namespace !== html.NS.HTML || name === 'html' || name === 'body') {
        return adapter.createElement(name, namespace, attrs);
      }
      const attribs = Object.create(NOTHING);
      for (const attr of attrs) attribs[attr.name] = attr.value;
      const element = new Element(name, attribs, []);
      element.namespace = namespace;
      return element;
    },
    appendChild,
    insertBefore,
    detachNode,
    insertTextBefore(parent, text, next) {
      if (next.prev && isText(next.prev)) next.prev.data += text;
      else insertBefore(parent, new Text(text), next);
    },
    insertText(parent, text) {
      const last = parent.children.at(-1);
      if (last && isText(last)) last.data += text;
      else appendChild(parent, new Text(text));
    },
  };

  return class extends Parser<Tree> {
    nodes = 0;

    constructor() {
      super({ treeAdapter });
      this.tokenizer = new Tokenizer(this.options, this);
    }

    override _attachElementToTree(element: Element, location: Token.LocationWithAttributes | null): void {
      checkTree(++this.nodes, this.openElements.stackTop + 2);
      if (this.formElement && FIELDS.has(element.name)) openForms.set(element, this.formElement);
      super._attachElementToTree(element, location);
      // Each `<td><object></td>` leaves a marker in this list for good, and each new entry moves all the others.
      const { entries } = this.activeFormattingElements;
      if (entries.length > MAX_FORMATTING) entries.length = MAX_FORMATTING;
    }

    override _adoptNodes(donor: ParentNode, recipient: ParentNode): void {
      checkTree(++this.nodes, 0);
      for (const child of donor.children.splice(0)) {
        child.prev = child.next = null;
        appendChild(recipient, child);
      }
    }

    override _appendCommentNode(token: Token.CommentToken, parent: ParentNode): void {
      checkTree(++this.nodes, 0);
      super._appendCommentNode(token, parent);
    }
  };
});

/** A part at a time, since one `replace` of millions of line ends takes many times the memory of the text. */
const withLineFeeds = (text: string): string =>
  text.replace(/.{1,65536}\n?/gs, (part) => part.split(/\r\n?/).join('\n'));

/** Builds the tree that a browser would, out of cheerio's nodes. */
export function parseHtml(text: string): Document {
  const parser = new (htmlParser())();
  parser.tokenizer.write(text.includes('\r') ? withLineFeeds(text) : text, true);
  return parser.document;
}

const xmlHandler = once(
  () =>
    class extends dom().DomHandler {
      nodes = 0;

      protected override addNode(node: Element): void {
        if (node.type !== ('text' as string)) checkTree(++this.nodes, this.tagStack.length);
        super.addNode(node);
      }

      // Without these two, CDATA would be a node of its own that `::text` does not see.
      override oncdatastart(): void {}
      override oncdataend(): void {}
    },
);

/** Parses XML, and forgives its faults. */
export function parseXml(text: string): Document {
  const handler = new (xmlHandler())(null, { xmlMode: true });
  new (htmlparser2().Parser)(handler, { xmlMode: true }).end(text);
  return handler.root;
}

export function serialize(node: AnyNode, xml: boolean): string {
  if (xml) return htmlparser2().DomUtils.getOuterHTML(node, { xmlMode: true, encodeEntities: 'utf8' });
  const options = { treeAdapter: trees().adapter };
  return node.type === 'root' ? parse5().serialize<Tree>(node, options) : parse5().serializeOuter<Tree>(node, options);
}
