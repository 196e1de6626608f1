import type { Element } from 'domhandler';

/** An image shown no larger than this both ways is an icon. */
export const ICON_SIZE = 48;

/** File names that mean decoration only when they stand alone: "pixel-the-beagle.jpg" is a photo. */
const FILLER = /^(1x1|ajax-loader|beacon|blank|loading|pixel|spacer|spinner|tracking(-pixel)?)([-_@]?\d+x\d*)?$/;
/** And these only as a GIF or an SVG. */
const FLAT_FILLER = /^(clear|empty|lazy|loader|track|transparent)$/;
const FURNITURE = /(^|[^a-z])(favicon|icons?|logos?|sprites?|spritesheet|emojis?|placeholder)([^a-z]|$)/;
const FURNITURE_CLASS = /(^|[\s_-])(icon|logo|sprite|emoji)(\s|$)|(^|\s)(icon|logo|sprite)[_-]/i;

/** Whether the URL alone shows that this is an icon, a logo, a sprite, a placeholder or a tracking pixel. */
export function isDecorationUrl(url: string): boolean {
  if (url.startsWith('data:')) {
    return url.length < 200 || (/^data:image\/svg/i.test(url) && url.length < 1000 && !/base64|path|circle/i.test(url));
  }
  const folders = new URL(url).pathname.toLowerCase().split('/');
  const [, name = '', extension = ''] = /^(.*?)(?:\.(\w+))?$/.exec((folders.pop() ?? '').slice(-200)) ?? [];
  if (extension === 'ico' || FILLER.test(name)) return true;
  if (/^(gif|svg)$/.test(extension) && FLAT_FILLER.test(name)) return true;
  if (folders.some((folder) => /^(icons?|favicons?|sprites?|emojis?)$/.test(folder))) return true;
  // "style-icon-at-the-gala.jpg" is a photo, "site-logo.jpg" is not.
  const wordy = /^jpe?g$/.test(extension) && name.split(/[^a-z]+/).filter(Boolean).length > 2;
  return !wordy && FURNITURE.test(name);
}

/** The size that the page gives an element, in pixels, as far as it does. */
function shownSize({ attribs }: Element, style = attribs.style ?? ''): { width?: number; height?: number } {
  const side = (name: 'width' | 'height'): number | undefined => {
    const styled = style && new RegExp(`(?:^|[;\\s])${name}\\s*:\\s*([\\d.]+)px`).exec(style)?.[1];
    const given = styled || /^\s*([\d.]+)(px)?\s*$/.exec(attribs[name] ?? '')?.[1];
    return given ? Number(given) : undefined;
  };
  return { width: side('width'), height: side('height') };
}

export function isIconSized(element: Element, style?: string): boolean {
  const { width, height } = shownSize(element, style);
  // A height of 0 alone is how padding is made to keep a box's proportions.
  const [across, down] = [width ?? (height || undefined), height ?? width];
  return across !== undefined && down !== undefined && (Math.max(across, down) <= ICON_SIZE || across * down <= 1);
}

/** Whether the element's own words, or its parent's, call it an icon or a logo. */
export function isNamedDecoration({ attribs, parent }: Element): boolean {
  const around = (parent as Element | null)?.attribs ?? {};
  return (
    FURNITURE_CLASS.test(`${attribs.class ?? ''} ${attribs.id ?? ''}`) ||
    /(^|\s)((site|brand|header|navbar)[-_])?logo(\s|$)/i.test(`${around.class ?? ''} ${around.id ?? ''}`) ||
    /^(icon|(\S+ ){0,2}logo)$/i.test(attribs.alt?.trim() ?? '')
  );
}
