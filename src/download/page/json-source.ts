import type { Request as PageRequest } from 'playwright';
import type { Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import { within } from '../../util/deadline.js';
import { codeFor } from './api-code.js';
import type { Listen } from './listen.js';

/** Which of a crawl's rendered pages are looked into. Its first are often lists that give no items. */
const SAMPLED = new Set([1, 2, 3, 6, 12, 24, 48, 96]);
const MAX_FETCHES = 20;
const MAX_BODY = 2 ** 20;
const MAX_VALUES = 20_000;
const BODY_WAIT = 500;
/** It is evident when this share of the items' values is in one endpoint's answers, for this many items. */
const EVIDENT = { share: 2 / 3, items: 3 };

interface Endpoint {
  example: string;
  /** Code that fetches it, for a callback. */
  code: string;
  found: number;
}

/** The texts and numbers in `data`, each in one spelling: `$12.50` on a page is `12.5` in JSON. Links say nothing. */
function valuesIn(data: unknown, into = new Set<string>(), depth = 0): Set<string> {
  if (typeof data === 'string' || typeof data === 'number') {
    const text = String(data).replace(/\s+/g, ' ').trim().toLowerCase();
    const figure = /^\D{0,4}?(\d[\d,]*(\.\d+)?)\D{0,4}$/.exec(text)?.[1];
    const value = figure ? String(Number(figure.replaceAll(',', ''))) : text;
    if (value.length > 1 && !/^(https?:\/)?\//.test(value)) into.add(value);
  } else if (typeof data === 'object' && data !== null && depth < 20 && !ArrayBuffer.isView(data)) {
    for (const member of Object.values(data)) if (into.size < MAX_VALUES) valuesIn(member, into, depth + 1);
  }
  return into;
}

/** Notices when a crawl's items all come from one JSON endpoint, and says so in the summary. */
export class JsonSource {
  #pages = 0;
  #items = 0;
  #values = 0;
  /** For each sampled page, by URL: the values that each endpoint gave it. */
  readonly #samples = new Map<string, Map<Endpoint, Set<string>>>();
  readonly #endpoints = new Map<string, Endpoint>();

  constructor(runtime: Runtime) {
    runtime.on('item', ({ item, response }) => this.#match(item, response?.request.url ?? ''));
    runtime.on('close', () => {
      const [best] = [...this.#endpoints.values()].sort((a, b) => b.found - a.found);
      if (!best?.found || this.#items < EVIDENT.items || best.found < EVIDENT.share * this.#values) return;
      runtime.note(
        'json-source',
        `The items seem to come from one JSON endpoint, such as ${best.example}. ` +
          `It can be fetched with no browser. To try that, paste this into async *parse(response, crawl): ${best.code}`,
      );
    });
  }

  /** Looks into the JSON that a sampled page fetches. Await the result before the tab moves on. */
  watch(on: Listen, page: Request): (() => Promise<unknown>) | undefined {
    if (page.capture || !SAMPLED.has(++this.#pages)) return undefined;
    const sample = new Map<Endpoint, Set<string>>();
    this.#samples.set(page.url, sample);
    const readings: Promise<void>[] = [];
    on('requestfinished', (asked) => {
      const headers = asked.existingResponse()?.headers() ?? {};
      const fits = /json/.test(headers['content-type'] ?? '') && !(Number(headers['content-length']) > MAX_BODY);
      if (!fits || readings.length >= MAX_FETCHES || asked.isNavigationRequest()) return;
      readings.push(this.#read(asked, page, sample).catch(() => {}));
    });
    return () => within(BODY_WAIT, Promise.all(readings), () => new Error('late')).catch(() => {});
  }

  async #read(asked: PageRequest, page: Request, sample: Map<Endpoint, Set<string>>): Promise<void> {
    const body = await asked.existingResponse()?.body();
    if (!body || body.length > MAX_BODY) return;
    const { origin, pathname, searchParams } = new URL(asked.url());
    const slug = page.url.replace(/\/$/, '').split(/[/=]/).at(-1);
    const path = pathname
      .split('/')
      .map((part) => (/\d/.test(part) || part.replace(/\.json$/, '') === slug ? '*' : part));
    const key = `${asked.method()} ${origin}${path.join('/')}`;
    // A query's values may be keys or tokens.
    const query = [...new Set(searchParams.keys())].map((name) => `${name}=…`).join('&');
    const example = `${asked.method()} ${origin}${pathname}${query && `?${query}`}`.slice(0, 300);
    const code = this.#endpoints.get(key)?.code ?? (await codeFor(asked, page, origin + path.join('/')));
    const endpoint = this.#endpoints.get(key) ?? { example, code, found: 0 };
    this.#endpoints.set(key, endpoint);
    sample.set(endpoint, valuesIn(JSON.parse(body.toString()), sample.get(endpoint)));
  }

  #match(item: unknown, url: string): void {
    const sample = this.#samples.get(url);
    if (!sample) return;
    const values = [...valuesIn(item)];
    this.#items++;
    this.#values += values.length;
    for (const [endpoint, given] of sample) endpoint.found += values.filter((value) => given.has(value)).length;
  }
}
