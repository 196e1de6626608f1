// Scripts and shadow roots can build trees that HTML cannot spell. These are the spellings that a parser reads back
// with nothing dropped or moved.

const BLOCKS =
  'address,article,aside,blockquote,center,dd,details,dialog,div,dl,dt,fieldset,figcaption,figure,footer,form,' +
  'h1,h2,h3,h4,h5,h6,header,hgroup,hr,li,main,menu,nav,ol,p,pre,section,summary,table,ul';
const CLOSES_PARAGRAPH = new Set(BLOCKS.split(','));
const ANYWHERE = 'script,style,template';
const GROUP = `tr,${ANYWHERE}`;
const TABLE_CHILDREN: Record<string, string | undefined> = {
  table: `caption,colgroup,col,thead,tbody,tfoot,${GROUP}`,
  thead: GROUP,
  tbody: GROUP,
  tfoot: GROUP,
  tr: `td,th,${ANYWHERE}`,
};

/** The elements of the light DOM that a parser would not put back where they are. One by one, these are twice as quick. */
const MISPLACED = [
  `p :is(${BLOCKS})`,
  ...['a a', 'button button', 'form form', 'li>li', 'frameset'],
  ...['thead', 'tbody', 'tfoot'].map((tag) => `${tag}:not(table>*)`),
  'tr:not(:is(table,thead,tbody,tfoot)>*)',
  ...['td', 'th'].map((tag) => `${tag}:not(tr>*)`),
];

/** Those, and the strays among a table's children. */
export function misplacedIn(top: Element): Element[] {
  const strays = Object.entries(TABLE_CHILDREN).flatMap(([tag, allowed]) =>
    top.localName === tag || top.querySelector(tag) ? `${tag}>:not(${allowed})` : [],
  );
  return [...MISPLACED, ...strays].flatMap((selector) => [...top.querySelectorAll(selector)]);
}

export const VOID = /^(area|base|br|col|embed|frame|hr|img|input|link|meta|source|track|wbr)$/;

/** Where an element is written: the tag of its parent, and which of `p`, `a`, `button` and `form` are open. */
export interface Place {
  parent: string;
  open: string[];
}

/** The tags that have to go around `tag` at `place`, outermost first. A parser closes nothing across an `object`. */
export function wrappersFor(tag: string, { parent, open }: Place): string[] {
  const allowed = TABLE_CHILDREN[parent]?.split(',');
  if (allowed?.includes(tag)) return [];
  const cell = tag === 'td' || tag === 'th';
  const table = cell ? ['table', 'tr'] : /^(tr|thead|tbody|tfoot)$/.test(tag) ? ['table'] : [];
  if (allowed) return cell ? ['tr'] : [...(parent === 'tr' ? ['td'] : ['tr', 'td']), ...table];
  const first = table[0] ?? tag;
  const closes =
    (open.includes('p') && CLOSES_PARAGRAPH.has(first)) ||
    (first !== 'form' && open.includes(first)) ||
    (first === 'li' && open.includes('li'));
  return closes ? ['object', ...table] : table;
}

export function inside(tag: string, { open }: Place): Place {
  if (/^(object|td|th)$/.test(tag)) return { parent: tag, open: open.filter((name) => name === 'form') };
  const kept = /^(ul|ol|menu)$/.test(tag) ? open.filter((name) => name !== 'li') : open;
  return { parent: tag, open: /^(p|a|button|form|li)$/.test(tag) ? [...kept, tag] : kept };
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
export const escapeText = (text: string): string => text.replace(/[&<>]/g, (char) => ENTITIES[char] ?? char);
export const escapeValue = (text: string): string => text.replace(/[&<>"]/g, (char) => ENTITIES[char] ?? char);

/** Text that a script put into a `script` or `style` element, and that would end it early or never. */
export const BREAKS_RAW_TEXT = /<\/(script|style)|<!--/i;

export function rawText(tag: string, text: string): string {
  const closed = text.replace(new RegExp(`</(?=${tag})`, 'gi'), '<\\/');
  return tag === 'script' && closed.includes('<!--') ? closed.replace(/<(?=script)/gi, '\\u003c') : closed;
}

/** The attributes that spell a field's current value, where its own do not. Passwords and files are left out. */
export function fieldState(field: Element): Record<string, string | undefined> | undefined {
  if (field instanceof HTMLOptionElement) {
    if (field.selected === field.defaultSelected) return undefined;
    const byDefault = field.index === 0 && !field.closest('select')?.matches('[multiple], :has([selected])');
    return field.selected && byDefault ? undefined : { selected: field.selected ? '' : undefined };
  }
  if (field instanceof HTMLTextAreaElement) return field.value === field.defaultValue ? undefined : {};
  if (!(field instanceof HTMLInputElement) || field.type === 'password' || field.type === 'file') return undefined;
  if (field.type !== 'checkbox' && field.type !== 'radio') {
    return field.value === field.defaultValue ? undefined : { value: field.value };
  }
  return field.checked === field.defaultChecked ? undefined : { checked: field.checked ? '' : undefined };
}

/** An attribute's value with its URLs made absolute, for content that leaves the document that it came from. */
export function absolute(name: string, value: string): string {
  const resolve = (url: string): string => {
    try {
      return new URL(url, document.baseURI).href;
    } catch {
      return url;
    }
  };
  if (name.endsWith('srcset')) {
    return value.replace(/([^\s,]\S*[^\s,]|[^\s,])(,|\s[^,]*|$)/g, (_all, url, rest) => resolve(url) + rest);
  }
  if (name === 'style') return value.replace(/(url\(\s*['"]?)([^'")]+)/g, (_all, start, url) => start + resolve(url));
  const isUrl = /^(href|src|action|formaction|poster|cite|data-(src|original|lazy-src|bg|href))$/.test(name);
  return isUrl && (value !== '' || name === 'action') ? resolve(value) : value;
}
