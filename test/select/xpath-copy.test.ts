import { createRequire } from 'node:module';
import { makeResponse } from 'render-crawl/testing';
import { expect, test } from 'vitest';

test("a query leaves the host program's copy of the xpath package as it is", () => {
  const theirs = createRequire(import.meta.url)('xpath');
  const patched = () => [theirs.XNodeSet.prototype.add, theirs.PathExpr.applySteps];
  const before = patched();
  const response = makeResponse('<dl><dt>a<dd>1<dt>b<dd>2</dl>');
  expect(response.xpath('//dt/following-sibling::dd[1]/text()').getAll()).toEqual(['1', '2']);
  expect(patched()).toEqual(before);
});
