import type { AnyNode, Element } from 'domhandler';
import type { Response } from '../../../core/response.js';
import { childrenOf, isElement, isText } from '../../../select/nodes.js';

/** All that a page says, by place. A place is a path of tags and classes, or an attribute or the text at the end of one. */
export type Outline = Map<string, string>;

/** Looks, focus and wiring, which depend on the way that a page was reached. */
const UNREAD = /^(style|nonce|tabindex|for|aria-(controls|labelledby|describedby|owns))$/;
/** Ids that frameworks number as they go, such as `:r1:` and `v-7`. */
const COUNTED = /^(\W.*|_r_.*|(v|el-id|mui|radix|react-aria|headlessui|ember|mat|cdk|ng)[-:\d].*)$/;

/** An app keeps the code and the styles of each route that it has shown, and the bar that tells of its loading. */
function isMachinery({ name, attribs }: Element): boolean {
  if (attribs.role === 'progressbar' && /load/i.test(attribs['aria-label'] ?? '')) return true;
  if (name === 'script') return !/json/i.test(attribs.type ?? '');
  return name === 'style' || (name === 'link' && /stylesheet|pre(load|fetch|connect)/i.test(attribs.rel ?? ''));
}

interface Place {
  path: string;
  count: number;
  values: Map<string, string>;
  inner: Map<string, Place>;
}

const placeAt = (path: string): Place => ({ path, count: 0, values: new Map(), inner: new Map() });

export function outlineOf(response: Response): Outline {
  const top = placeAt('');
  const places = [top];
  const add = ({ values }: Place, name: string, value: string): void =>
    void values.set(name, `${values.get(name) ?? ''}${value}\n`);

  const read = (parent: AnyNode, outer: Place): void => {
    for (const node of childrenOf(parent)) {
      if (isText(node) && /\S/.test(node.data)) add(outer, ' text', node.data);
      if (!isElement(node) || isMachinery(node)) continue;
      const { name, attribs } = node;
      const step = attribs.class ? `${name}.${attribs.class.replace(/\d+/g, '').trim().replace(/\s+/g, '.')}` : name;
      let place = outer.inner.get(step);
      if (!place) {
        place = placeAt(`${outer.path.slice(-500)} > ${step}`);
        outer.inner.set(step, place);
        places.push(place);
      }
      place.count++;
      for (const key in attribs) {
        const value = attribs[key] as string;
        if (!UNREAD.test(key) && !(key === 'id' && COUNTED.test(value))) add(place, `[${key}]`, value);
      }
      read(node, place);
    }
  };
  read(response.css('html').matches[0] as AnyNode, top);

  const outline: Outline = new Map();
  const put = (place: string, value: string): void => void outline.set(place, (outline.get(place) ?? '') + value);
  for (const { path, count, values } of places) {
    put(path, String(count));
    for (const [name, value] of values) put(path + name, value);
  }
  const { appState, pictures } = response.parts;
  if (appState) put('its app state', JSON.stringify(appState));
  if (pictures) put('its images', pictures);
  return outline;
}

/** The places where two outlines disagree, or that only one has. */
export function differences(a: Outline, b: Outline): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((place) => a.get(place) !== b.get(place));
}
