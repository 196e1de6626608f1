import type { RecordedStep } from './steps.js';

/** A JavaScript string for text from a page, whatever it holds. */
export function literal(text: string): string {
  const inner = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (found) => (found === '\\"' ? '"' : found === "'" ? "\\'" : found))
    .replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
  return `'${inner}'`;
}

const list = (values: string[]): string =>
  values.length === 1 ? literal(values[0] as string) : `[${values.map(literal).join(', ')}]`;

/** The environment variable for each secret field, by its selector. A page names its fields, so each has a prefix. */
export function variablesOf(steps: readonly RecordedStep[]): Map<string, string> {
  const variables = new Map<string, string>();
  for (const step of steps) {
    if (step.action !== 'secret' || variables.has(step.selector)) continue;
    const words = step.name.toUpperCase().match(/[A-Z0-9]+/g) ?? ['SECRET'];
    const base = `SPIDER_${words.join('_').slice(0, 30)}`;
    let name = base;
    for (let count = 2; [...variables.values()].includes(name); count++) name = `${base}_${count}`;
    variables.set(step.selector, name);
  }
  return variables;
}

function callOf(step: RecordedStep, next: RecordedStep | undefined, variables: Map<string, string>): string {
  const selector = literal(step.selector ?? '');
  switch (step.action) {
    case 'click':
      if (step.turnsPages && !next) return `paginate(${selector})`;
      return `click(${selector}${step.repeat ? `, { repeat: ${step.repeat} }` : ''})`;
    case 'fill':
      return `fill(${selector}, ${literal(step.value)})`;
    case 'secret':
      return `fill(${selector}, secret('${variables.get(step.selector)}'))`;
    case 'press':
      return `press('${step.key}'${step.selector ? `, { selector: ${selector} }` : ''})`;
    case 'select':
      return `select(${selector}, ${list(step.value)})`;
    case 'check':
      return `check(${selector}${step.checked ? '' : ', { checked: false }'})`;
    case 'upload':
      return `upload(${selector}, ${list(step.files)})`;
    case 'scroll': {
      // On an endless feed, a scroll to the end would leave no time for the next action.
      const until = next?.action !== 'scroll' && next?.selector;
      const options = [step.selector && `container: ${selector}`, until && `until: ${literal(until)}`].filter(Boolean);
      return `scroll(${options.length > 0 ? `{ ${options.join(', ')} }` : ''})`;
    }
  }
}

/** Each step as a call of an action builder. */
export function callsOf(steps: readonly RecordedStep[]): string[] {
  const variables = variablesOf(steps);
  return steps.map((step, at) => callOf(step, steps[at + 1], variables));
}

const secretHelper = (typed: boolean): string => `
/** Secrets come from the environment, so that this file can be shared. */
function secret(${typed ? 'name: string): string' : 'name)'} {
  const value = process.env[name];
  if (value === undefined) throw new Error(\`Set the environment variable \${name}.\`);
  return value;
}
`;

/** A spider's file that repeats the steps. `typed` is for TypeScript. */
export function spiderText(
  spider: { name: string; url: string; typed: boolean },
  steps: readonly RecordedStep[],
): string {
  const calls = callsOf(steps);
  const imports = [...new Set(['defineSpider', ...calls.map((call) => call.slice(0, call.indexOf('(')))])].sort();
  const actions = calls.length > 0 ? `[\n${calls.map((call) => `    ${call},\n`).join('')}  ]` : '[]';
  // The default leaves a long recording too little time.
  const timeout = calls.length > 10 ? `\n  settings: { timeout: ${calls.length * 3000} },` : '';
  return `import { ${imports.join(', ')} } from 'render-crawl';
${variablesOf(steps).size > 0 ? secretHelper(spider.typed) : ''}
export default defineSpider({
  name: ${literal(spider.name)},
  startUrls: [${literal(spider.url)}],${timeout}
  actions: ${actions},

  async *parse(response) {
    yield {
      url: response.url,
      title: response.css('title::text').get(),
      headings: [...response.css('h1, h2, h3')].map((heading) => heading.text()),
    };
  },
});
`;
}
