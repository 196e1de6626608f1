import { expect, test } from 'vitest';
import { findLists } from '../../dist/scrape/find/lists.js';
import { findPagers } from '../../dist/scrape/find/pagers.js';
import { bodyOf } from '../../dist/scrape/find/tree.js';
import { each, page, responseOf } from './support.js';

const rows = each((name, at) => `<div class=row><h3>${name}</h3><p>Shelf ${at}</p><button>Show more</button></div>`);

function pagersBy(controls) {
  const body = bodyOf(responseOf(page(`<section><div>${rows}</div>${controls}</section>`)));
  const [list, ...others] = findLists(body).filter(({ score }) => score > 0);
  return findPagers(body, list, others).flatMap(({ link, selector }) => link?.query ?? selector ?? []);
}

test.for([
  ['<a href="?page=9">Last »</a><a rel=next href="?page=2">2</a>', 'a[rel="next"]'],
  ['<ul class=pager><li class=next><a href="/page/2">Next →</a></li></ul>', '.next > a'],
  ['<p class=pages><a href="?p=2">Weiter</a></p>', '.pages a:contains("Weiter")'],
  ['<div class=pagination><a href="?p=2">›</a><a href="?p=9">»</a></div>', '.pagination a:contains("›")'],
  [
    '<ul class=pagination><li class=active><a href=#>1</a><li><a href=#>2</a><li><a href=#>3</a></ul>',
    '.active + li a',
  ],
  ['<button aria-label="Go to next page"><svg></svg></button>', 'button[aria-label="Go to next page"]'],
  [
    '<div class=paginator><button><i class="icon-chevron-left"></i></button><button><i class="icon-chevron-right"></i></button></div>',
    'button:has(.icon-chevron-right)',
  ],
  ['<button>Load more (40 left)</button>', 'section button:has-text("Load more")'],
  ['<form><button type=button class=next>Next</button></form>', '.next'],
])('the pager in %s', ([controls, selector]) => {
  expect(pagersBy(controls)[0]).toBe(selector);
});

test.for([
  '<button disabled>Next</button>',
  '<form method=post><button>Next</button><input type=submit value="Load more"></form>',
  `<a href="javascript:__doPostBack('grid','Page$Next')">Next</a>`,
  '<div class=carousel><button class=next>›</button></div><button aria-label="Next month">›</button>',
  '<button>Delete all</button><button>Learn more</button><a href=/x>Next day delivery</a><a href="https://other.example/">Next</a>',
  `<div>${each((name) => `<div class=offer><b>${name}</b><i>New ${name}</i></div>`)}<button>Next</button></div>`,
])('nothing to click in %s', (controls) => {
  expect(pagersBy(controls)).toEqual([]);
});
