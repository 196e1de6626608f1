import { rm, rmdir } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { unescape as decode } from 'node:querystring';
import type { Table } from '../core/runtime.js';
import { withoutAnchor } from '../select/links.js';
import { writeWhole } from '../util/write-whole.js';
import { filePaths } from './file-path.js';
import { type IndexRow, readIfThere, readIndex, writeIndex } from './index-file.js';
import { mapLinks } from './markdown-text.js';
import { RepeatedNavigation } from './navigation.js';
import { type PageSummary, type Site, siteOf, type Visit } from './site.js';
import { pageKey, placeOf } from './urls.js';

export interface Run {
  starts: readonly string[];
  visits: Table<Visit>;
  /** It went to its end, with no limit or failure. */
  isWhole: boolean;
  onProgress(): void;
}

/** What a run did to the folder. `unread` are earlier pages that it kept without having seen them. */
export type Changes = Record<'new' | 'changed' | 'unchanged' | 'gone' | 'unread', IndexRow[]>;

/** JSON's strings are YAML's too. */
const urlLine = (url: string): string => `---\nurl: ${JSON.stringify(url)}\n`;
const fileText = ({ url, title, time }: IndexRow, body: string): string =>
  `${urlLine(url)}title: ${JSON.stringify(title).replaceAll('<', '\\u003c')}\ntime: ${time}\n---\n\n${body}\n`;

/**
 * A page has gone when its site says so, or when it has moved. A redirect to the start page says so. One to anywhere
 * else, or a site that is down to one page, may be a sign-in form or a notice of maintenance.
 */
function hasGone(site: Site, row: IndexRow, starts: readonly string[]): boolean {
  const key = pageKey(row.url);
  const now = site.find(key);
  if (!now) return site.isMissing(key);
  if (now.key === key) return false;
  return now.title === row.title || (site.pages.length > 1 && starts.some((url) => site.find(pageKey(url)) === now));
}

/** Each page's path, by its key. A page keeps the one it has, and takes none that is another page's or a user's file. */
async function assignPaths(folder: string, site: Site, rows: Map<string, IndexRow>): Promise<Map<string, string>> {
  const paths = new Map([...rows].map(([key, { path }]) => [key, path]));
  const taken = new Set([...paths.values()].map((path) => path.toLowerCase()));
  const hosts = new Set([...rows.values(), ...site.pages].map(({ url }) => placeOf(url).host));
  for (const { key, url } of site.pages.filter(({ key }) => !paths.has(key))) {
    for (const path of filePaths(url, hosts.size > 1)) {
      if (taken.has(path.toLowerCase())) continue;
      if ((await readIfThere(join(folder, path)))?.startsWith(urlLine(url)) === false) continue;
      taken.add(path.toLowerCase());
      paths.set(key, path);
      break;
    }
  }
  return paths;
}

function relativeLink(url: string, from: string, to: string, page: PageSummary | undefined): string {
  const id = url.slice(withoutAnchor(url).length + 1);
  const anchor = page?.anchors.find(([own]) => own === decode(id))?.[1] ?? id;
  const file = from === to && anchor ? '' : posix.relative(posix.dirname(`/${from}`), `/${to}`);
  return anchor ? `${file}#${anchor}` : file;
}

/** Removes a file, and the folders that this leaves empty. */
async function remove(folder: string, path: string): Promise<void> {
  await rm(join(folder, path), { force: true });
  for (let above = dirname(path); above !== '.'; above = dirname(above))
    await rmdir(join(folder, above)).catch(() => {});
}

/** Brings the folder and its index up to date with what the crawl has read. */
export async function updateFolder(folder: string, { starts, visits, isWhole, onProgress }: Run): Promise<Changes> {
  const changes: Changes = { new: [], changed: [], unchanged: [], gone: [], unread: [] };
  const rows = new Map((await readIndex(folder)).map((row) => [pageKey(row.url), row]));
  const site = await siteOf(visits, (key) => rows.has(key));
  for (const [key, row] of rows) {
    if (isWhole && hasGone(site, row, starts)) {
      changes.gone.push(row);
      rows.delete(key);
      await remove(folder, row.path);
    } else if (site.find(key)?.key !== key) changes.unread.push(row);
  }

  const paths = await assignPaths(folder, site, rows);
  const pathOf = (url: string): string | undefined => paths.get(site.find(pageKey(url))?.key ?? pageKey(url));
  const navigation = new RepeatedNavigation((url) => pathOf(url) !== undefined);
  for (const page of site.pages) {
    navigation.add(await site.markdownOf(page));
    onProgress();
  }

  for (const page of site.pages) {
    const path = paths.get(page.key) as string;
    const body = mapLinks(navigation.strip(await site.markdownOf(page)), (url) => {
      const to = pathOf(url);
      return to ? relativeLink(url, path, to, site.find(pageKey(url))) : url;
    });
    const earlier = rows.get(page.key);
    const onDisk = await readIfThere(join(folder, path));
    const row = { url: earlier?.url ?? page.url, title: page.title, path, time: page.time, hash: page.hash };
    // Part of a site may be too little to tell its navigation by, so such a run goes by the content as it was read.
    const isSame =
      earlier &&
      onDisk !== undefined &&
      (onDisk === fileText({ ...row, time: earlier.time }, body) || (!isWhole && earlier.hash === page.hash));
    if (isSame) row.time = earlier.time;
    else await writeWhole(join(folder, path), fileText(row, body));
    rows.set(page.key, row);
    changes[isSame ? 'unchanged' : earlier ? 'changed' : 'new'].push(row);
    onProgress();
  }
  await writeIndex(folder, [...rows.values()]);
  return changes;
}
