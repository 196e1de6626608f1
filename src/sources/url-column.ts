import { quote, SelectError } from '../select/errors.js';
import { hasImageExtension } from '../select/images/sources.js';
import { hasScheme, typedUrl } from './typed-url.js';

/** A column of a list, with its values in the first rows. */
export interface Column {
  name: string;
  values: unknown[];
}

/** Names of columns, best first, without case or punctuation. */
const PAGE_NAMES = 'url urls link links href uri loc pageurl website homepage'.split(' ');
const IMAGE_NAMES = 'imageurl imageurls imgurl imagelink imagesrc image images img src'.split(' ');
/** These as often hold something else. */
const VAGUE_NAMES = ['site', 'address', 'domain'];
const URL_WORD = /ur[li]s?$|^url|links?$|website|homepage/;
const SMALL_IMAGE = /thumb|logo|icon|avatar|preview/;

const plain = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');

export const isUrlName = (name: string): boolean =>
  [PAGE_NAMES, IMAGE_NAMES, VAGUE_NAMES].some((names) => names.includes(plain(name))) || /^\w+\.url$/i.test(name);

/** The URLs that a value stands for: it may be a list, or an object with a `url`. */
export const urlsIn = (value: unknown): unknown[] => [value].flat().map((one) => Object(one).url ?? one);

/** What a column's values are. A file's name, such as cat.jpg, would read as a host too. */
function contentOf(column: Column): { empty: boolean; urls: boolean; full: boolean; images: boolean } {
  const values = column.values.flatMap(urlsIn).filter((value) => value != null && value !== '');
  const urls = values.filter((one) => typedUrl(one) && (/\//.test(`${one}`) || !hasImageExtension(`${one}`)));
  const most = (test: (url: string) => boolean): boolean =>
    urls.filter((url) => test(`${url}`)).length * 2 > urls.length;
  const isNamed = isUrlName(column.name) || URL_WORD.test(plain(column.name));
  return {
    empty: values.length === 0,
    urls: urls.length > 0 && (isNamed || urls.some(hasScheme) || urls.length * 2 >= values.length),
    full: most((url) => /\/|^www\./i.test(url)),
    images: most(hasImageExtension),
  };
}

/** How likely a column is to be the one with the pages, and the one with the images. 0 rules it out. */
function ranksOf(column: Column): { page: number; image: number } {
  const name = plain(column.name);
  const { empty, urls, full, images } = contentOf(column);
  const exact = (names: string[]): number => (names.includes(name) && (urls || empty) ? 100 - names.indexOf(name) : 0);
  const isSmall = SMALL_IMAGE.test(name);
  const named = /image|img/.test(name) ? 70 : /photo|picture/.test(name) ? 60 : 0;

  let image = exact(IMAGE_NAMES);
  if (urls && !image) {
    if (isSmall) image = images ? 45 : 35;
    else if (images) image = name === 'url' ? 80 : Math.max(named, 60) + 5;
    else image = named;
  }
  let page = exact(PAGE_NAMES);
  if (!page && (urls || (empty && URL_WORD.test(name)))) {
    if (image || isSmall || named) page = image / 10;
    else if (URL_WORD.test(name)) page = empty ? 15 : 50;
    else page = (full ? 40 : 20) + (VAGUE_NAMES.includes(name) ? 5 : 0);
  }
  // A `url` that does not look like an image's may be one, or the page of the thumbnail beside it: the two tie.
  return { page, image: (empty && image / 3) || image || (name === 'url' && page ? 45 : page / 3) };
}

/** The place of the column that holds a list's pages or images, or -1. Two that are as likely are an error. */
export function urlColumn(columns: readonly Column[], wanted: 'page' | 'image'): number {
  const ranks = columns.map((column) => ranksOf(column)[wanted]);
  const best = ranks.reduce((most, rank) => Math.max(most, rank), 0);
  if (best === 0) return -1;
  const first = ranks.indexOf(best);
  const rival = ranks.findIndex(
    (rank, at) => rank === best && String(columns[at]?.values) !== String(columns[first]?.values),
  );
  if (rival < 0) return first;
  const [a, b] = [first, rival].map((at) => (columns[at]?.name ? quote(columns[at].name) : at + 1));
  const name = wanted === 'page' ? 'url' : 'image_url';
  throw new SelectError(
    `Columns ${a} and ${b} both hold URLs. Name the one to read ${name} in the header, or put one URL on each line.`,
  );
}

/** Whether a key can stand in for the list's own in a record that lacks that: `link` for `url`, but not `logo`. */
export const isSynonym = (name: string, chosen: string): boolean =>
  [PAGE_NAMES, IMAGE_NAMES].some((names) => names.includes(plain(name)) && names.includes(plain(chosen)));
