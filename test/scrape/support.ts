import { makeResponse } from 'render-crawl/testing';
import { explore } from '../../dist/scrape/explore.js';
import { readList, readRecord } from '../../dist/scrape/plan.js';

export const NAMES = ['Oak table', 'Ash chair', 'Pine shelf', 'Teak bench', 'Elm stool', 'Birch desk'];
export const each = (row, names = NAMES) => names.map(row).join('');

const links = (words) => `<ul>${each((word) => `<li><a href="/${word}">${word}</a></li>`, words.split(' '))}</ul>`;

/** A page whose menus, footer and cookie banner are longer lists than its content. */
export const page = (content, head = '') => `<!doctype html><html lang=en><head>${head}</head><body>
  <nav>${links('Home Shop Offers Stories About Contact Sale New')}</nav>
  <div class=side-menu>${links('Tables Chairs Beds Lamps Rugs Desks Sofas Shelves Trays Cots Racks')}</div>
  <main>${content}</main>
  <footer>${each((name) => `<div class=column><h4>About ${name}</h4><p>All there is to know of the ${name}</p></div>`)}</footer>
  <div id=cookie-notice>${each((name) => `<div class=purpose><b>${name} cookies</b><p>They tell us of ${name}</p></div>`)}
  <button>Accept all</button></div></body></html>`;

export const responseOf = (html, url = 'https://shop.example/') => makeResponse(html, { url });

/** What `scrape` finds in HTML, with no browser: actions change nothing, and `others` are the site's other pages. */
export async function scrapeHtml(html, wishes = {}, others = {}) {
  const pages = { '/': html, ...others };
  const load = async (url) => {
    const { pathname, search } = new URL(url);
    return pages[pathname + search] && responseOf(pages[pathname + search], url);
  };
  const first = responseOf(html);
  const findings = await explore(load, first, { examples: {}, ...wishes });
  const { reads } = findings.plan;
  return {
    ...findings,
    ...reads,
    records: reads.list ? readList(first, reads.list) : [readRecord(first, reads.record)],
  };
}
