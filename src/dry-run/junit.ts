import { escapeMarkup } from '../user-files/markup.js';
import type { ContractResult } from './contracts.js';

/** The results as JUnit XML: a suite for each spider, and a case for each contract. */
export function junitXml(results: readonly ContractResult[]): string {
  const suites = [...new Set(results.map(({ spider }) => spider))].flatMap((name) => {
    const own = results.filter(({ spider }) => spider === name);
    return [`  <testsuite name="${escapeMarkup(name)}" ${totals(own)}>`, ...own.map(testCase), '  </testsuite>'];
  });
  const root = `<testsuites name="render-crawl check" ${totals(results)}>`;
  return ['<?xml version="1.0" encoding="UTF-8"?>', root, ...suites, '</testsuites>', ''].join('\n');
}

const time = (ms: number): string => `time="${(ms / 1000).toFixed(3)}"`;

function totals(results: readonly ContractResult[]): string {
  const failures = results.filter(({ breaches }) => breaches.length > 0).length;
  const elapsed = results.reduce((sum, { elapsedMs }) => sum + elapsedMs, 0);
  return `tests="${results.length}" failures="${failures}" errors="0" ${time(elapsed)}`;
}

function testCase({ spider, title, elapsedMs, breaches }: ContractResult): string {
  const start = `    <testcase classname="${escapeMarkup(spider)}" name="${escapeMarkup(title)}" ${time(elapsedMs)}`;
  if (breaches.length === 0) return `${start}/>`;
  const text = escapeMarkup(breaches.join('\n'));
  return `${start}>\n      <failure message="${text.split('\n', 1)[0]}">${text}</failure>\n    </testcase>`;
}
